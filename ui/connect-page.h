/* The choice of bench, a card for each instrument, and the settings of the next run. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_CONNECT_PAGE (epcd_connect_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdConnectPage, epcd_connect_page, EPCD, CONNECT_PAGE, GtkBox)

void epcd_connect_page_update(EpcdConnectPage *self, const EpcdSessionView *view);

void epcd_connect_page_set_mix(EpcdConnectPage *self, const EpcdMix *mix);

/* Fails if the intensities or their shares make no sense. */
bool epcd_connect_page_read(EpcdConnectPage *self, EpcdSetup *setup, GError **error);
