/* Count rates, histograms, the gate, and the sent-against-detected matrix. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_ALIGN_PAGE (epcd_align_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdAlignPage, epcd_align_page, EPCD, ALIGN_PAGE, GtkBox)

/* Borrows `session` for the page's life. */
void epcd_align_page_attach(EpcdAlignPage *self, EpcdSession *session);
void epcd_align_page_update(EpcdAlignPage *self, const EpcdSessionView *view);
