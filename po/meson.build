# Read here so that a new language makes meson configure again.
import('fs').read('LINGUAS')
translations = i18n.gettext(meson.project_name(), preset: 'glib')[0]
