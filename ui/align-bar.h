/* The Align page's controls. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_ALIGN_BAR (epcd_align_bar_get_type())
G_DECLARE_FINAL_TYPE(EpcdAlignBar, epcd_align_bar, EPCD, ALIGN_BAR, GtkBox)

/* `session` must outlive it. */
void epcd_align_bar_attach(EpcdAlignBar *self, EpcdSession *session);
void epcd_align_bar_update(EpcdAlignBar *self, const EpcdSessionView *view);

/* Asks first, if that clears precious counts. */
void epcd_align_bar_request_gate(EpcdAlignBar *self, double gate_ps);

bool epcd_align_bar_is_live(EpcdAlignBar *self);
