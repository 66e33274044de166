#include "src/analysis/histograms.h"

#include <math.h>
#include <string.h>

#define TRACE_STEP_PS ((int64_t)(EPCD_TRACE_STEP_S * EPCD_PS_PER_S))
#define AVERAGED_POINTS 3
#define MAX_ARRIVAL_SPAN_PS 200000.0

const EpcdState epcd_detector_pairs[EPCD_N_PAIRS][2] = {
    {EPCD_STATE_H, EPCD_STATE_V}, {EPCD_STATE_H, EPCD_STATE_D}, {EPCD_STATE_H, EPCD_STATE_A},
    {EPCD_STATE_V, EPCD_STATE_D}, {EPCD_STATE_V, EPCD_STATE_A}, {EPCD_STATE_D, EPCD_STATE_A},
};

static void close_point(EpcdCountRates *rates)
{
    float *point_hz = rates->trace_hz[rates->n_points++ % EPCD_TRACE_POINTS];
    const double covered_s = (double)rates->open_covered_ps / EPCD_PS_PER_S;
    for (int detector = 0; detector < EPCD_N_STATES; detector++) {
        point_hz[detector] =
            covered_s > 0 ? (float)((double)rates->open_counts[detector] / covered_s) : NAN;
        rates->open_counts[detector] = 0;
        rates->peak_hz[detector] =
            fmax(rates->peak_hz[detector], epcd_count_rates_now_hz(rates, detector));
    }
    rates->open_covered_ps = 0;
}

void epcd_count_rates_add(EpcdCountRates *rates, const EpcdTag *tags, size_t n_tags,
                          int64_t start_ps, int64_t end_ps)
{
    for (size_t i = 0;;) {
        const int64_t open_ps = rates->origin_ps + rates->n_points * TRACE_STEP_PS;
        const int64_t close_ps = open_ps + TRACE_STEP_PS;
        for (; i < n_tags && tags[i].time_ps < close_ps; i++) {
            if (tags[i].channel != EPCD_SYNC)
                rates->open_counts[tags[i].channel]++;
        }
        rates->open_covered_ps += MAX(0, MIN(end_ps, close_ps) - MAX(start_ps, open_ps));
        if (end_ps < close_ps)
            return;
        close_point(rates);
    }
}

void epcd_count_rates_finish(EpcdCountRates *rates)
{
    if (rates->n_points == 0)
        close_point(rates);
}

double epcd_count_rates_now_hz(const EpcdCountRates *rates, EpcdState detector)
{
    double sum_hz = 0;
    int count = 0;
    for (int64_t point = MAX(0, rates->n_points - AVERAGED_POINTS); point < rates->n_points;
         point++) {
        const double rate_hz = (double)rates->trace_hz[point % EPCD_TRACE_POINTS][detector];
        if (!isnan(rate_hz)) {
            sum_hz += rate_hz;
            count++;
        }
    }
    return count > 0 ? sum_hz / count : nan("");
}

void epcd_arrivals_reset(EpcdArrivals *arrivals, double period_ps)
{
    arrivals->bin_ps = fmin(period_ps, MAX_ARRIVAL_SPAN_PS) / EPCD_ARRIVAL_BINS;
    memset(arrivals->counts, 0, sizeof arrivals->counts);
}

double epcd_arrivals_gate_loss(const EpcdArrivals *arrivals, EpcdHalfWidths widths)
{
    enum {
        GATE,
        FRINGE,
        BACKGROUND,
        N_REGIONS
    };
    double counts[N_REGIONS] = {0};
    double bins[N_REGIONS] = {0};
    const double background_ps =
        fmin(widths.background_ps, arrivals->bin_ps * EPCD_ARRIVAL_BINS / 3);
    for (int bin = 0; bin < EPCD_ARRIVAL_BINS; bin++) {
        const double distance_ps = fabs(epcd_arrivals_centre_ps(arrivals, bin));
        const int region = (distance_ps > widths.gate_ps) + (distance_ps > background_ps);
        bins[region]++;
        for (int detector = 0; detector < EPCD_N_STATES; detector++)
            counts[region] += (double)arrivals->counts[detector][bin];
    }
    const double floor_per_bin = counts[BACKGROUND] / bins[BACKGROUND];
    const double missed = counts[FRINGE] - floor_per_bin * bins[FRINGE];
    const double all = missed + counts[GATE] - floor_per_bin * bins[GATE];
    const double noise = sqrt(1 + counts[FRINGE] + floor_per_bin * bins[FRINGE]);
    return all > 0 && missed > 4 * noise ? missed / all : 0;
}

void epcd_coincidences_add(EpcdCoincidences *coincidences, const EpcdTag *tags, size_t n_tags)
{
    static const uint8_t pair_of[EPCD_N_STATES][EPCD_N_STATES] = {
        {0, 0, 1, 2}, {0, 0, 3, 4}, {1, 3, 0, 5}, {2, 4, 5, 0}};
    const int64_t reach_ps = EPCD_COINCIDENCE_BINS * EPCD_COINCIDENCE_BIN_PS / 2;

    for (size_t i = 0; i < n_tags; i++) {
        const EpcdTag tag = tags[i];
        if (tag.channel == EPCD_SYNC)
            continue;
        const uint64_t n_recent = MIN(coincidences->n_clicks, EPCD_COINCIDENCE_MEMORY);
        for (uint64_t back = 1; back <= n_recent; back++) {
            const EpcdTag earlier =
                coincidences->recent[(coincidences->n_clicks - back) % EPCD_COINCIDENCE_MEMORY];
            const int64_t apart_ps = tag.time_ps - earlier.time_ps;
            if (apart_ps >= reach_ps)
                break;
            if (earlier.channel == tag.channel)
                continue;
            const int64_t signed_ps = earlier.channel < tag.channel ? apart_ps : -apart_ps;
            coincidences->counts[pair_of[earlier.channel][tag.channel]]
                                [(signed_ps + reach_ps) / EPCD_COINCIDENCE_BIN_PS]++;
        }
        coincidences->recent[coincidences->n_clicks++ % EPCD_COINCIDENCE_MEMORY] = tag;
    }
}
