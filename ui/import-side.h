/* How Alice's or Bob's files are read, with a preview of one of them. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_IMPORT_SIDE (epcd_import_side_get_type())
G_DECLARE_FINAL_TYPE(EpcdImportSide, epcd_import_side, EPCD, IMPORT_SIDE, GtkBox)

void epcd_import_side_set_title(EpcdImportSide *self, const char *title);

/* Reads the file's beginning on a worker. */
void epcd_import_side_preview(EpcdImportSide *self, const char *path);

/* Leaves the map's sync as it is. */
bool epcd_import_side_read(EpcdImportSide *self, EpcdChannelMap *map, EpcdTagOptions *options,
                           GError **error);
