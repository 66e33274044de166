manual = custom_target('manual',
  output: 'manual.html',
  depfile: 'manual.d',
  command: [
    find_program('../build-aux/build-manual'), meson.project_source_root(),
    '--cmark', find_program('cmark-gfm'), '--out', '@OUTPUT@', '--depfile', '@DEPFILE@',
  ],
  install: true,
  install_dir: doc_dir,
)
