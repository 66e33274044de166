/* Questions to the user. Nothing is called if the user cancels, or if `widget` has gone by then. */
#pragma once

#include <gtk/gtk.h>

typedef void (*EpcdChosenFunc)(gpointer widget, const char *path);

/* `suggested_name` is for saving, and otherwise NULL. */
void epcd_choose_path(GtkWidget *widget, const char *title, GtkFileChooserAction action,
                      const char *suggested_name, EpcdChosenFunc chosen);

/* Asks before something is lost or given away. */
void epcd_confirm(GtkWidget *widget, const char *question, const char *verb,
                  void (*confirmed)(gpointer widget));
