/* PicoQuant PTU files, T2 and T3. Channels are numbered as PicoQuant's own reader prints them. */
#pragma once

#include "hardware/files/tag-file.h"

#define EPCD_PTU_MAGIC "PQTTTR"

EpcdTagFile *epcd_ptu_new(GInputStream *stream, const char *name, int64_t size_bytes,
                          GError **error);
