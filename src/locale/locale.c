#include "src/locale/locale.h"

#include <glib/gi18n.h>
#include <locale.h>

#include "config.h"

void epcd_locale_init(void)
{
    /* Under a bare "C" locale GLib would print every non-ASCII letter as a question mark. */
    if (setlocale(LC_ALL, "") == NULL || g_strcmp0(setlocale(LC_CTYPE, NULL), "C") == 0)
        (void)setlocale(LC_CTYPE, "C.UTF-8");
    bindtextdomain(GETTEXT_PACKAGE, EPCD_LOCALE_DIR);
    bind_textdomain_codeset(GETTEXT_PACKAGE, "UTF-8");
    textdomain(GETTEXT_PACKAGE);
}
