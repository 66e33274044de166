install_data('60-epcd-lab.rules', install_dir: get_option('prefix') / 'lib/udev/rules.d')
install_subdir('benches', install_dir: get_option('datadir') / meson.project_name())
install_subdir('examples', install_dir: get_option('datadir') / meson.project_name())
