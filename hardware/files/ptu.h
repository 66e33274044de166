/* PicoQuant PTU files, T2 and T3. Channels are numbered as PicoQuant's own reader prints them. */
#pragma once

#include "hardware/files/tag-file.h"

EpcdTagFile *epcd_ptu_open(const char *path, GError **error);
