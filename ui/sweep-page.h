/* A sweep over the signal's intensity, and the paper's figure that it gives. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_SWEEP_PAGE (epcd_sweep_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdSweepPage, epcd_sweep_page, EPCD, SWEEP_PAGE, GtkBox)

/* `session` must outlive it. */
void epcd_sweep_page_attach(EpcdSweepPage *self, EpcdSession *session);
void epcd_sweep_page_update(EpcdSweepPage *self, const EpcdSessionView *view);
