/* The first page: which bench, its instruments, and the settings for the next run. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_CONNECT_PAGE (epcd_connect_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdConnectPage, epcd_connect_page, EPCD, CONNECT_PAGE, GtkBox)

/* `session` must outlive it. */
void epcd_connect_page_attach(EpcdConnectPage *self, EpcdSession *session);
void epcd_connect_page_update(EpcdConnectPage *self, const EpcdSessionView *view);

void epcd_connect_page_set_mix(EpcdConnectPage *self, const EpcdMix *mix);
