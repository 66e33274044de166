/* The event log, newest first. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_EVENT_VIEW (epcd_event_view_get_type())
G_DECLARE_FINAL_TYPE(EpcdEventView, epcd_event_view, EPCD, EVENT_VIEW, GtkTextView)

/* Adds what is new in the session's log, or shows that of its stored run. */
void epcd_event_view_update(EpcdEventView *self, const EpcdSessionView *view);
