solver_deps = [glib_dep, math_dep]
solver_lib = static_library('epcd-solver',
  'analytic.c',
  'channel-model.c',
  'convex.c',
  'dual-bound.c',
  'entropy.c',
  'interval.c',
  'key-rate.c',
  'table.c',
  c_args: strict_args,
  include_directories: root_include,
  dependencies: [solver_deps, glpk_dep, rmath_dep],
)
solver_dep = declare_dependency(
  link_with: solver_lib, include_directories: root_include, dependencies: solver_deps)
