/* The main window: header bar, sidebar, info bar and the pages. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_WINDOW (epcd_window_get_type())
G_DECLARE_FINAL_TYPE(EpcdWindow, epcd_window, EPCD, WINDOW, GtkApplicationWindow)

EpcdWindow *epcd_window_new(GtkApplication *application);

/* Borrowed. */
EpcdSession *epcd_window_session(EpcdWindow *self);

/* A tag file or a bench profile. */
void epcd_window_open(EpcdWindow *self, const char *path);
