hardware_deps = [gio_dep, math_dep]
hardware_lib = static_library('epcd-hardware',
  'drivers.c',
  'files/file-tagger.c',
  'files/line-reader.c',
  'files/ptu-header.c',
  'files/ptu.c',
  'files/tag-file.c',
  'files/text-number.c',
  'files/text-table.c',
  'files/text-tags.c',
  'pattern.c',
  'simulated/detectors.c',
  'simulated/eve.c',
  'simulated/instruments.c',
  'simulated/optics.c',
  'simulated/settings.c',
  'simulated/tagger.c',
  'tag-pool.c',
  'tag-queue.c',
  'transport/byte-log.c',
  'transport/node.c',
  'transport/port.c',
  c_args: [strict_args, '-DHAVE_INLINE'], # GSL's inline random numbers
  include_directories: root_include,
  dependencies: [hardware_deps, gsl_dep, serialport_dep, sodium_dep],
)
hardware_dep = declare_dependency(
  link_with: hardware_lib, include_directories: root_include, dependencies: hardware_deps)
