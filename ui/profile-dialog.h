/* A bench profile as a form, with the ports that were found. Closing it keeps what was typed. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_PROFILE_DIALOG (epcd_profile_dialog_get_type())
G_DECLARE_FINAL_TYPE(EpcdProfileDialog, epcd_profile_dialog, EPCD, PROFILE_DIALOG, GtkDialog)

/* It goes with `parent`, which must keep `session` as long. */
EpcdProfileDialog *epcd_profile_dialog_new(GtkWindow *parent, EpcdSession *session);

/* Reads the file on a worker. If that fails, the form stays and says why. */
void epcd_profile_dialog_load(EpcdProfileDialog *self, const char *path);
