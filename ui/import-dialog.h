/* Makes a run of Alice's and Bob's files. Closing it keeps what was typed. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_IMPORT_DIALOG (epcd_import_dialog_get_type())
G_DECLARE_FINAL_TYPE(EpcdImportDialog, epcd_import_dialog, EPCD, IMPORT_DIALOG, GtkDialog)

/* It goes with `parent`, which must keep `session` as long. */
GtkWidget *epcd_import_dialog_new(GtkWindow *parent, EpcdSession *session);
