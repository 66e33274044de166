install_data('60-epcd-lab.rules', install_dir: get_option('prefix') / 'lib/udev/rules.d')
install_subdir('benches', install_dir: get_option('datadir') / meson.project_name())
install_subdir('examples', install_dir: get_option('datadir') / meson.project_name())

schema = files('org.epcdlab.EpcdLab.gschema.xml')
install_data(schema, install_dir: get_option('datadir') / 'glib-2.0/schemas')
# For the uninstalled program.
compiled_schema = gnome.compile_schemas(depend_files: schema, build_by_default: true)
