/* One run with all that can be done to it, or several side by side. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_RUN_CARD (epcd_run_card_get_type())
G_DECLARE_FINAL_TYPE(EpcdRunCard, epcd_run_card, EPCD, RUN_CARD, GtkBox)

/* `session` must outlive it. */
void epcd_run_card_attach(EpcdRunCard *self, EpcdSession *session);
void epcd_run_card_update(EpcdRunCard *self, const EpcdSessionView *view);

/* `entries` are of EpcdRunEntry. */
void epcd_run_card_show(EpcdRunCard *self, const GPtrArray *entries);
