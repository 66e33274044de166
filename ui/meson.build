ui_deps = [engine_dep, gtk_dep]
ui_lib = static_library('epcd-ui',
  'acquire-page.c',
  'align-page.c',
  'connect-page.c',
  'cross-check-dialog.c',
  'event-view.c',
  'monitor-card.c',
  'outlook.c',
  'plan-page.c',
  'plot-view.c',
  'save.c',
  'session.c',
  'sidebar.c',
  'status.c',
  'style.c',
  'tile.c',
  'window.c',
  c_args: strict_args,
  dependencies: ui_deps,
)
resources_lib = static_library('epcd-resources', ui_resources, dependencies: gio_dep)
ui_dep = declare_dependency(link_with: [ui_lib, resources_lib], dependencies: ui_deps)
