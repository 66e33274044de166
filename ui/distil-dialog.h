/* Distils a key from a run, and shows both lengths. Closing it cancels the work. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_DISTIL_DIALOG (epcd_distil_dialog_get_type())
G_DECLARE_FINAL_TYPE(EpcdDistilDialog, epcd_distil_dialog, EPCD, DISTIL_DIALOG, GtkDialog)

/* The dialog destroys itself, and goes with `parent`, which must keep `session` as long. */
void epcd_distil_dialog_show(GtkWindow *parent, EpcdSession *session, const char *run_path);
