/* What needs the user now: a question, a failure, an alarm, and the job that is under way. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_MESSAGE_BAR (epcd_message_bar_get_type())
G_DECLARE_FINAL_TYPE(EpcdMessageBar, epcd_message_bar, EPCD, MESSAGE_BAR, GtkBox)

/* `session` must outlive it. */
void epcd_message_bar_attach(EpcdMessageBar *self, EpcdSession *session);
void epcd_message_bar_update(EpcdMessageBar *self, const EpcdSessionView *view);
