#include "src/import/tag-summary.h"

#include <glib/gi18n.h>

#include "hardware/files/tag-file.h"
#include "src/analysis/analyzer.h"
#include "src/import/playback.h"

#define BATCH_TAGS 4096

bool epcd_tag_summary_read(const char *path, const char *format, EpcdTagSummary *summary,
                           GError **error)
{
    g_autoptr(EpcdTagFile) file = epcd_tag_file_open(path, format, error);
    if (file == NULL)
        return false;

    g_autofree EpcdTag *tags = g_new(EpcdTag, BATCH_TAGS);
    size_t n_tags = 0;
    EpcdReadStatus status = EPCD_READ_OK;
    while ((status = file->read(file, tags, BATCH_TAGS, &n_tags, error)) == EPCD_READ_OK) {
        for (size_t i = 0; i < n_tags; i++) {
            if (tags[i].channel < 0)
                continue;
            if (summary->n_tags++ == 0)
                summary->first_ps = summary->last_ps = tags[i].time_ps;
            summary->n_backward_steps += tags[i].time_ps < summary->last_ps;
            summary->last_ps = tags[i].time_ps;
            summary->counts[tags[i].channel]++;
        }
    }
    summary->format = file->format;
    summary->description = g_strdup(file->description);
    summary->warning = g_strdup(file->warning);
    return status == EPCD_READ_END;
}

void epcd_tag_summary_clear(EpcdTagSummary *summary)
{
    g_free(summary->description);
    g_free(summary->warning);
}

bool epcd_tag_file_find_period(const char *path, double nominal_rate_hz, double *period_ps,
                               GError **error)
{
    g_autoptr(EpcdBench) file = epcd_playback_open(path, error);
    if (file == NULL)
        return false;
    EpcdAnalysisSettings settings = epcd_profile_analysis_settings(file->profile);
    settings.pulse_rate_hz = nominal_rate_hz;
    settings.gate_ps = fmin(EPCD_DEFAULT_GATE_PS, epcd_max_gate_ps(nominal_rate_hz));
    settings.channels.sync = EPCD_CHANNEL_NONE;
    if (!epcd_analysis_settings_check(&settings, error))
        return false;

    g_autoptr(EpcdAnalyzer) analyzer = epcd_analyzer_new(&settings, NULL, NULL);
    if (!epcd_playback_run(file, epcd_playback_analyse, analyzer, NULL, error))
        return false;
    epcd_analyzer_finish(analyzer);
    g_autoptr(EpcdSnapshot) snapshot = epcd_analyzer_snapshot(analyzer);
    const EpcdSlotHint first = epcd_analyzer_first_lock(analyzer);
    if (!first.known) {
        g_autofree char *name = g_filename_display_name(path);
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA,
                    _("%s: no lock: the clicks show no pulses within %d ppm of %g Hz"), name,
                    EPCD_CLOCK_SEARCH_PPM, nominal_rate_hz);
        return false;
    }

    /* Slots are counted without a break only under one lock. */
    const EpcdClock *last = &snapshot->lock.clock;
    *period_ps = first.period_ps;
    if (snapshot->gaps.n_lock_losses == 0 && last->slot > first.slot)
        *period_ps = (double)(last->origin_ps - first.time_ps) / (double)(last->slot - first.slot);
    return true;
}
