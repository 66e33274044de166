/* A tag file as a tagger. The address is its path; each start plays it from the beginning. */
#pragma once

#include "hardware/drivers.h"

/* Tags that are out of order by more than this are an error. */
#define EPCD_REORDER_WINDOW_PS INT64_C(1000000000)

extern const EpcdDriver epcd_file_tagger_driver;
