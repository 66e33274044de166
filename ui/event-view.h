/* The event log, newest first. */
#pragma once

#include "src/log/event-log.h"
#include "ui/style.h"

#define EPCD_TYPE_EVENT_VIEW (epcd_event_view_get_type())
G_DECLARE_FINAL_TYPE(EpcdEventView, epcd_event_view, EPCD, EVENT_VIEW, GtkTextView)

/* Adds what is new in `log`, which must be the same each time. */
void epcd_event_view_update(EpcdEventView *self, EpcdEventLog *log);
