ui_resources = gnome.compile_resources('epcd-resources', 'epcd-lab.gresource.xml',
  source_dir: ['.', '../ui'],
  c_name: 'epcd',
  extra_args: '--manual-register',
)
