/* What a user may have to say about a tag file. "changed" is emitted for each edit. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_TAG_OPTIONS_BOX (epcd_tag_options_box_get_type())
G_DECLARE_FINAL_TYPE(EpcdTagOptionsBox, epcd_tag_options_box, EPCD, TAG_OPTIONS_BOX, GtkBox)

bool epcd_tag_options_box_read(EpcdTagOptionsBox *self, EpcdTagOptions *options, GError **error);

/* Asks for them in a dialog that destroys itself, and opens the file again. */
void epcd_tag_options_ask(GtkWindow *parent, EpcdSession *session, const char *path,
                          const char *why);
