/* A folder of IDQ's files, one a channel, read as one file. */
#pragma once

#include "hardware/files/tag-file.h"

/* Whether `path` is a folder that holds such a file. */
bool epcd_idq_folder_exists(const char *path);

EpcdTagFile *epcd_idq_folder_open(const char *path, const EpcdTagOptions *options, GError **error);
