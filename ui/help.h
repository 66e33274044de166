/* The manual, the shortcuts and About. */
#pragma once

#include <gtk/gtk.h>
#include <stdbool.h>

void epcd_help_add_shortcuts(GtkApplicationWindow *window);
void epcd_help_show_about(GtkWindow *window);

/* In the user's browser. An error says where the manual is. */
bool epcd_help_show_manual(GtkWindow *window, GError **error);
