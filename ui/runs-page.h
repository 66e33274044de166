/* Recorded runs: a list, and a card for those that are chosen. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_RUNS_PAGE (epcd_runs_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdRunsPage, epcd_runs_page, EPCD, RUNS_PAGE, GtkBox)

/* `session` must outlive it. */
void epcd_runs_page_attach(EpcdRunsPage *self, EpcdSession *session);
void epcd_runs_page_update(EpcdRunsPage *self, const EpcdSessionView *view);

/* Lists and chooses a run, which may lie outside the library. */
void epcd_runs_page_add(EpcdRunsPage *self, const char *path);
