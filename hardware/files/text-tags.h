/* Time tags as a text table with a time and a channel column. */
#pragma once

#include "hardware/files/tag-file.h"

EpcdTagFile *epcd_text_tags_open(const char *path, GError **error);
