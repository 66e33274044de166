/* The engine's speed on one core. */
#include "src/analysis/analyzer.h"
#include "tests/support/simulation.h"

#define N_BLOCKS 600

static double seconds_since(int64_t start_us)
{
    return (double)(g_get_monotonic_time() - start_us) / G_USEC_PER_SEC;
}

static void benchmark_tags(void)
{
    EpcdProfile *profile = epcd_profile_new_simulated(1);
    profile->simulation.clear_intensity = 0.9;
    g_autoptr(EpcdBench) bench = epcd_bench_open(profile, false, NULL);
    g_autoptr(EpcdPattern) pattern = epcd_pattern_new_random(NULL, (double[]){1}, 1, NULL);
    EpcdTagger *tagger = epcd_bench_tagger(bench);
    EpcdTransmitter *transmitter = epcd_bench_transmitter(bench);
    g_autofree EpcdTagBlock *blocks = g_new(EpcdTagBlock, N_BLOCKS);
    memset(blocks, 1, N_BLOCKS * sizeof *blocks); /* keeps page faults out of the timing */
    tagger->start(tagger, NULL);
    transmitter->start(transmitter, &(EpcdTransmitterProgram){5e6, pattern, {1}, 0}, NULL);

    int64_t start_us = g_get_monotonic_time();
    double n_tags = 0;
    for (int i = 0; i < N_BLOCKS; i++) {
        tagger->read(tagger, &blocks[i], NULL);
        n_tags += (double)blocks[i].n_tags;
    }
    int64_t n_slots = 0;
    transmitter->read_counter(transmitter, &n_slots, NULL);
    g_print("simulator: %.1f M pulses/s\n", (double)n_slots / seconds_since(start_us) / 1e6);

    EpcdAnalysisSettings settings = epcd_profile_analysis_settings(bench->profile);
    settings.pattern = pattern;
    settings.n_intensities = 1;
    settings.intensities[0] = 0.9;
    g_autoptr(EpcdAnalyzer) analyzer = epcd_analyzer_new(&settings, NULL, NULL);
    epcd_analyzer_add_span(analyzer, (EpcdSpan){0, n_slots, 0});
    epcd_analyzer_set_hint(analyzer, (EpcdSlotHint){true, blocks[0].start_ps, 0, 1000000, 0});
    start_us = g_get_monotonic_time();
    for (int i = 0; i < N_BLOCKS; i++)
        epcd_analyzer_feed(analyzer, &blocks[i]);
    const double rate = n_tags / seconds_since(start_us) / 1e6;
    g_autoptr(EpcdSnapshot) snapshot = epcd_analyzer_snapshot(analyzer);
    g_assert_true(snapshot->locked);
    g_print("analysis: %.1f M tags/s, the search for the lock included\n", rate);
}

int main(void)
{
    benchmark_tags();
    return 0;
}
