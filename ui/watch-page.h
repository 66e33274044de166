/* A run over its last minute, hour or night, with its alarms and notes. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_WATCH_PAGE (epcd_watch_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdWatchPage, epcd_watch_page, EPCD, WATCH_PAGE, GtkBox)

/* `session` must outlive it. */
void epcd_watch_page_attach(EpcdWatchPage *self, EpcdSession *session);
void epcd_watch_page_update(EpcdWatchPage *self, const EpcdSessionView *view);
