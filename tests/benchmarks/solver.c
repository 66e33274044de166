/* One bound by the convex method, its check, the SDP method on the same table, and a sweep. */
#include "solver/checker/checker.h"
#include "solver/convex.h"
#include "solver/sdp/cross-check.h"
#include "src/plan/sweep.h"

#define REPEATS 300

static double ms_since(int64_t start_us)
{
    return (double)(g_get_monotonic_time() - start_us) / 1000;
}

static void ignore_progress(G_GNUC_UNUSED double fraction, G_GNUC_UNUSED gpointer data)
{
}

static void benchmark_bound(const char *name, const EpcdScenario *scenario)
{
    const EpcdTable table = epcd_scenario_table(scenario);
    EpcdRates rates;
    g_assert_true(
        epcd_rates_solve(&table, &scenario->rate, EPCD_TWO_PHOTON_CREDITED, &rates, NULL));
    EpcdCertificate *certificate = &rates.certificate;
    EpcdSolution solution;
    int64_t start_us = g_get_monotonic_time();
    for (int i = 0; i < REPEATS; i++)
        epcd_convex_solve(certificate, EPCD_PROTOCOL_EPCD, &solution, NULL);
    const double bound_ms = ms_since(start_us) / REPEATS;

    start_us = g_get_monotonic_time();
    for (int i = 0; i < REPEATS; i++) {
        epcd_table_intervals(&table, scenario->rate.epsilon, EPCD_BOUND_EXACT,
                             certificate->intervals);
        epcd_rates_solve_one(&rates, EPCD_PROTOCOL_EPCD, EPCD_TWO_PHOTON_CREDITED, NULL);
    }
    const double checked_ms = ms_since(start_us) / REPEATS;

    EpcdSdpBound bound;
    start_us = g_get_monotonic_time();
    g_assert_true(
        epcd_sdp_solve(certificate, EPCD_PROTOCOL_EPCD, &bound, ignore_progress, NULL, NULL, NULL));
    const EpcdRate *rate = &rates.protocols[EPCD_PROTOCOL_EPCD];
    g_print("EPCD bound, %s: %.2f ms at a gap of %.1g of the privacy term; %.2f ms with intervals "
            "and check; by SDP %.0f ms\n",
            name, bound_ms, rate->gap / (rate->formula_rate + rates.leak), checked_ms,
            ms_since(start_us));
}

int main(void)
{
    EpcdScenario scenario = epcd_scenario_new(epcd_link_paper());
    benchmark_bound("exact gains", &scenario);
    const int64_t start_us = g_get_monotonic_time();
    g_free(epcd_sweep_run(&scenario, EPCD_SWEEP_MU, EPCD_SWEEP_POINTS, NULL));
    g_print("sweep of 100 points and four protocols, all checked: %.0f ms\n", ms_since(start_us));
    scenario.total_pulses = 2e7;
    benchmark_bound("2e7 pulses", &scenario);
    return 0;
}
