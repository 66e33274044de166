/* Asks for a file or a folder that exists. */
#pragma once

#include <gtk/gtk.h>

typedef void (*EpcdChosenFunc)(gpointer widget, const char *path);

/* `chosen` is not called if the user cancels, or if `widget` has gone by then. */
void epcd_choose_path(GtkWidget *widget, const char *title, GtkFileChooserAction action,
                      EpcdChosenFunc chosen);
