/* The four key rates, the monitor, their history and the event log. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_ACQUIRE_PAGE (epcd_acquire_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdAcquirePage, epcd_acquire_page, EPCD, ACQUIRE_PAGE, GtkBox)

/* Borrows `session` for the page's life. */
void epcd_acquire_page_attach(EpcdAcquirePage *self, EpcdSession *session);
void epcd_acquire_page_update(EpcdAcquirePage *self, const EpcdSessionView *view);
