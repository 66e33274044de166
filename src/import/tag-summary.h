/* What a tag file holds. Both functions read the whole file, and block. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#include "hardware/tags.h"

typedef struct {
    const char *format;
    char *description;
    char *warning; /* or NULL */
    uint64_t n_tags;
    uint64_t counts[EPCD_MAX_CHANNEL + 1];
    int64_t first_ps; /* of the first and the last tag in the file's order */
    int64_t last_ps;
    uint64_t n_backward_steps;
} EpcdTagSummary;

/* `format` is NULL to go by the content. `summary` starts as zeros, and needs clearing. */
bool epcd_tag_summary_read(const char *path, const char *format, EpcdTagSummary *summary,
                           GError **error);
void epcd_tag_summary_clear(EpcdTagSummary *summary);

/* The mean pulse period, from the clicks of the first four inputs and not from any sync. */
bool epcd_tag_file_find_period(const char *path, double nominal_rate_hz, double *period_ps,
                               GError **error);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(EpcdTagSummary, epcd_tag_summary_clear)
