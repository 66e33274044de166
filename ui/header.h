/* The header bar: the bench's name and state, Start and Stop, and what has been recorded. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_HEADER (epcd_header_get_type())
G_DECLARE_FINAL_TYPE(EpcdHeader, epcd_header, EPCD, HEADER, GtkHeaderBar)

/* `session` must outlive it. */
void epcd_header_attach(EpcdHeader *self, EpcdSession *session);
void epcd_header_update(EpcdHeader *self, const EpcdSessionView *view);

void epcd_header_focus_start(EpcdHeader *self);
void epcd_header_show_menu(EpcdHeader *self);
