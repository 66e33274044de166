#include "src/plan/optimum.h"
#include "src/plan/sweep.h"
#include "tests/support/command.h"
#include "tests/support/files.h"
#include "tests/support/simulation.h"

static void test_gys_reach(void)
{
    g_auto(TestCommand) run = test_epcd("plan --bench gys --sweep distance --json");
    g_assert_cmpint(run.status, ==, 0);
    g_assert_cmpfloat_with_epsilon(test_json_number(&run, "$.reach_km.decoy"), 140.6, 0.3);
    g_assert_true(JSON_NODE_HOLDS_NULL(test_json(&run, "$.reach_km.bb84")));
    /* key-rates.json at 100 km; its model counts a click with both light and background twice. */
    g_assert_cmpfloat(test_json_number(&run, "$.points[50].distance_km"), ==, 100);
    test_assert_close(test_json_number(&run, "$.points[50].protocols.decoy.rate"), 1.6132268e-05,
                      1e-4);
}

static void test_paper_bench(void)
{
    g_auto(TestCommand) run = test_epcd("plan --optimize --json");
    g_assert_cmpfloat(test_json_number(&run, "$.points[39].mu"), ==, 0.9);
    test_assert_close(test_json_number(&run, "$.points[39].protocols.epcd.rate"),
                      0.07932947317798289, 1e-6);
    test_assert_close(test_json_number(&run, "$.points[39].analytic_rate"), 0.03569115569353355,
                      1e-9);
    g_assert_cmpstr(test_json_string(&run, "$.optimum.protocol"), ==, "epcd");
    g_assert_cmpfloat_with_epsilon(test_json_number(&run, "$.optimum.mu"), 1.02, 0.011);
    g_assert_cmpfloat_with_epsilon(test_json_number(&run, "$.optimum.rate"), 0.0803, 1e-4);
    g_assert_cmpfloat_with_epsilon(test_json_number(&run, "$.optima.decoy.mu"), 0.67, 0.011);
    g_assert_cmpfloat_with_epsilon(test_json_number(&run, "$.optima.decoy.rate"), 0.0427, 1e-4);
}

static void test_optimum_beats_a_grid(void)
{
    EpcdScenario scenario = epcd_scenario_new(epcd_link_paper());
    scenario.distance_km = 60;
    scenario.total_pulses = 1e8;
    const EpcdOptimum optimum = epcd_optimise(&scenario, EPCD_PROTOCOL_DECOY, NULL);
    double best = 0;
    for (int point = 0; point < 6 * 6 * 6; point++) {
        const int steps[] = {point % 6, point / 6 % 6, point / 36};
        const double share = 0.7 + 0.05 * steps[2];
        scenario.mix =
            (EpcdMix){2, {0.4 + 0.07 * steps[0], 0.04 + 0.025 * steps[1]}, {share, 1 - share}};
        best = fmax(best,
                    share * epcd_scenario_forecast(&scenario).protocols[EPCD_PROTOCOL_DECOY].rate);
    }
    g_assert_cmpfloat(optimum.rate_per_pulse, >=, best * 0.999);
    test_assert_close(optimum.rate_per_pulse, best, 0.02);
}

static void test_forecast_comes_true(void)
{
    EpcdScenario scenario = epcd_scenario_new(epcd_link_paper());
    scenario.total_pulses = 5e6;
    const EpcdOptimum optimum = epcd_optimise(&scenario, EPCD_PROTOCOL_EPCD, NULL);
    EpcdPlan plan = test_plan(scenario.total_pulses);
    plan.mix = optimum.scenario.mix;
    g_auto(TestRun) run = test_run(epcd_profile_new_simulated(50), &plan, false);
    test_assert_close(run.result->rates.protocols[EPCD_PROTOCOL_EPCD].rate, optimum.rate.rate,
                      0.02);
    /* The decoy was not optimised away from under the monitor. */
    g_assert_cmpuint(run.result->table.rows[1].clicks, >, 20000);
}

static void test_short_run_promises_no_two_photon_key(void)
{
    g_auto(TestCommand) run = test_epcd("plan --distance 60 --pulses 5e7 --optimize --json");
    g_assert_cmpstr(test_json_string(&run, "$.points[39].protocols.epcd.status"), ==, "withheld");
    g_assert_cmpstr(test_json_string(&run, "$.optimum.protocol"), ==, "decoy");
    g_assert_cmpfloat(test_json_number(&run, "$.optimum.rate"), >, 0);
}

static void test_a_sweep_serves_along_its_own_axis(void)
{
    EpcdScenario scenario = epcd_scenario_new(epcd_link_paper());
    g_autofree EpcdSweep *by_mu = epcd_sweep_run(&scenario, EPCD_SWEEP_MU, 2, NULL);
    g_autofree EpcdSweep *by_distance = epcd_sweep_run(&scenario, EPCD_SWEEP_DISTANCE, 2, NULL);
    scenario.distance_km = 10;
    g_assert_false(epcd_sweep_serves(by_mu, &scenario));
    g_assert_true(epcd_sweep_serves(by_distance, &scenario));
    scenario.link.misalignment = 0.03;
    g_assert_false(epcd_sweep_serves(by_distance, &scenario));
}

/* At the usual intensity this run has too few two-folds; a brighter signal has enough. */
static void test_optimum_lets_the_monitor_pass(void)
{
    EpcdScenario scenario = epcd_scenario_new(epcd_link_paper());
    scenario.total_pulses = 3e5;
    g_assert_cmpint(epcd_scenario_forecast(&scenario).protocols[EPCD_PROTOCOL_EPCD].status, ==,
                    EPCD_RATE_WITHHELD);
    const EpcdOptimum optimum = epcd_optimise(&scenario, EPCD_PROTOCOL_EPCD, NULL);
    scenario.mix = (EpcdMix){2, {1.7, 0.85}, {0.72, 0.28}};
    const double by_hand =
        0.72 * epcd_scenario_forecast(&scenario).protocols[EPCD_PROTOCOL_EPCD].rate;
    g_assert_cmpfloat(by_hand, >, 0);
    g_assert_cmpfloat(optimum.rate_per_pulse, >, by_hand);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/plan/gys-reach", test_gys_reach);
    g_test_add_func("/plan/paper-bench", test_paper_bench);
    g_test_add_func("/plan/optimum", test_optimum_beats_a_grid);
    g_test_add_func("/plan/comes-true", test_forecast_comes_true);
    g_test_add_func("/plan/short-run", test_short_run_promises_no_two_photon_key);
    g_test_add_func("/plan/serves", test_a_sweep_serves_along_its_own_axis);
    g_test_add_func("/plan/optimum-lets-the-monitor-pass", test_optimum_lets_the_monitor_pass);
    return g_test_run();
}
