/* What the window remembers. Changes are kept in memory until they are saved. GTK thread only. */
#pragma once

#include <gio/gio.h>

/* Borrowed. NULL, with a message on stderr, if the schema is missing. */
GSettings *epcd_settings(void);

void epcd_settings_bind(const char *key, gpointer object, const char *property);

/* The caller frees it; "" if there is none. */
char *epcd_settings_text(const char *key);
void epcd_settings_set_text(const char *key, const char *text);

void epcd_settings_save(void);
