/* Time tags as a text table with a time and a channel column. */
#pragma once

#include "hardware/files/tag-file.h"

EpcdTagFile *epcd_text_tags_new(GInputStream *stream, const char *name, int64_t size_bytes,
                                GError **error);
