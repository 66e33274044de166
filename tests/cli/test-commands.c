/* The commands, flags, JSON fields and exit codes that users' scripts rely on. */
#include "tests/support/command.h"
#include "tests/support/files.h"
#include "tests/support/simulation.h"

#define ACQUIRE "acquire --bench simulated "

static void test_rate(void)
{
    g_auto(TestCommand) run = test_epcd("rate '%s' --json", test_example("gains.csv"));
    g_assert_cmpint(run.status, ==, 0);
    test_assert_close(test_json_number(&run, "$.protocols.epcd.rate"), 0.07932947317798289, 1e-6);
    test_assert_close(test_json_number(&run, "$.protocols.bb84.rate"), 0.00880425259538287, 1e-6);
    test_assert_close(test_json_number(&run, "$.analytic_rate"), 0.03569115569353355, 1e-9);
    g_assert_cmpfloat(test_json_number(&run, "$.protocols.cd.gap"), <, 1e-7);
    g_assert_cmpstr(test_json_string(&run, "$.protocols.epcd.status"), ==, "conditional");
    g_assert_cmpstr(test_json_string(&run, "$.protocols.decoy.status"), ==, "certified");
    g_assert_true(JSON_NODE_HOLDS_NULL(test_json(&run, "$.ceiling")));

    g_auto(TestCommand) capped =
        test_epcd("rate '%s' --f 1 --q 1 --transmittance 0.1 --json", test_example("gains.csv"));
    g_assert_cmpfloat(test_json_number(&capped, "$.protocols.epcd.rate"), ==,
                      test_json_number(&capped, "$.ceiling"));
}

static void test_intervals_cost_key(void)
{
    static const char *const flags[] = {"--epsilon 1e-3", "", "--bound hoeffding"};
    double previous = 1;
    for (size_t i = 0; i < G_N_ELEMENTS(flags); i++) {
        g_auto(TestCommand) run =
            test_epcd("rate '%s' %s --json", test_example("counts.csv"), flags[i]);
        g_assert_cmpfloat(test_json_number(&run, "$.protocols.epcd.rate"), <, previous);
        previous = test_json_number(&run, "$.protocols.epcd.rate");
    }
}

static void test_infeasible_table(void)
{
    const char *path =
        test_write("t.csv", "intensity,gain,qber\n0.1,0.09,0.02\n0.9,0.02,0.02\n", -1);
    g_auto(TestCommand) run = test_epcd("rate '%s' --json", path);
    g_assert_cmpint(run.status, ==, 0);
    g_assert_cmpstr(test_json_string(&run, "$.protocols.epcd.status"), ==, "infeasible");
    g_assert_cmpstr(test_json_string(&run, "$.protocols.bb84.status"), ==, "no-key");
    g_assert_cmpfloat(test_json_number(&run, "$.protocols.epcd.conflict[1]"), ==, 0.9);
    test_assert_contains(run.err, "intensity 0.1 on line 2; intensity 0.9 on line 3");
}

static void test_acquire(void)
{
    g_auto(TestCommand) run = test_epcd(ACQUIRE "--pulses 3e6 --nu 0.2 --nu 0.05 --seed 7 --json");
    g_assert_cmpint(run.status, ==, 0);
    g_assert_true(json_node_get_boolean(test_json(&run, "$.simulated")));
    g_assert_cmpfloat(test_json_number(&run, "$.intensities[2].intensity"), ==, 0.05);
    g_assert_cmpfloat(test_json_number(&run, "$.intensities[2].pulses"), ==, 1e6);
    g_assert_cmpfloat(test_json_number(&run, "$.intensities[0].folds[0]"), ==,
                      1e6 - test_json_number(&run, "$.intensities[0].clicks"));
    test_assert_close(test_json_number(&run, "$.intensities[0].errors"),
                      0.02 * test_json_number(&run, "$.intensities[0].sifted"), 0.06);
    g_assert_cmpstr(test_json_string(&run, "$.monitor.verdict"), ==, "pass");
    g_assert_cmpstr(test_json_string(&run, "$.protocols.epcd.status"), ==, "certified");
    test_assert_contains(test_json_string(&run, "$.assumptions[0]"), "simulated");

    g_auto(TestCommand) again =
        test_epcd(ACQUIRE "--pulses 3e6 --nu 0.2 --nu 0.05 --seed 7 --json");
    g_auto(TestCommand) other =
        test_epcd(ACQUIRE "--pulses 3e6 --nu 0.2 --nu 0.05 --seed 8 --json");
    g_assert_cmpstr(again.out, ==, run.out);
    g_assert_cmpfloat(test_json_number(&other, "$.intensities[0].clicks"), !=,
                      test_json_number(&run, "$.intensities[0].clicks"));
}

static void test_import_and_tags(void)
{
    const EpcdSimSettings settings = epcd_sim_settings_paper(30);
    g_auto(TestRecording) recording = test_record(&settings, 0.5, 0, 40000, 40000);
    const char *alice = test_write("alice.csv", recording.alice->str, -1);
    const char *bob = test_write("bob.csv", recording.bob->str, -1);
    g_auto(TestCommand) run =
        test_epcd("import --alice '%s' --bob '%s' --mu 0.5 --rate 5e6 --json", alice, bob);
    g_assert_cmpint(run.status, ==, 0);
    g_assert_false(json_node_get_boolean(test_json(&run, "$.simulated")));
    test_assert_close(test_json_number(&run, "$.intensities[0].sifted"),
                      (double)epcd_tally_summarise(&recording.truth).sifted, 0.002);
    g_assert_cmpstr(test_json_string(&run, "$.protocols.epcd.status"), ==, "withheld");
    g_assert_cmpfloat(test_json_number(&run, "$.protocols.epcd.rate"), ==, 0);

    g_auto(TestCommand) tags = test_epcd("tags '%s' --clock 5e6 --json", bob);
    g_assert_cmpstr(test_json_string(&tags, "$.format"), ==, "text");
    g_assert_cmpfloat(test_json_number(&tags, "$.channels[3].channel"), ==, 4);
    g_assert_cmpint(json_node_get_int(test_json(&tags, "$.first_ps")), ==,
                    g_ascii_strtoll(strchr(recording.bob->str, '\n') + 1, NULL, 10));
    g_assert_cmpfloat_with_epsilon(test_json_number(&tags, "$.period_ps"), 200007.4, 0.02);
}

static void test_monitor(void)
{
    const char *path = test_write("p.csv",
                                  "intensity,state,pattern,count\n0.5,H,none,803000\n"
                                  "0.5,H,H,97000\n0.5,H,D,97000\n0.5,H,HD,3000\n",
                                  -1);
    g_auto(TestCommand) run = test_epcd("monitor '%s' --json", path);
    g_assert_cmpint(run.status, ==, 0);
    g_assert_cmpstr(test_json_string(&run, "$.verdict"), ==, "fail");
    g_assert_cmpstr(test_json_string(&run, "$.cause"), ==, "deficit");
    test_assert_close(test_json_number(&run, "$.rows[0].twofold_ratio"), 0.3, 1e-9);
}

static void test_decimal_comma_locale(void)
{
    const char *table = test_example("counts.csv");
    g_auto(TestCommand) for_people = test_epcd_with_commas("rate '%s' --f 1.1", table);
    test_assert_contains(for_people.out, "0,07");
    g_auto(TestCommand) plain = test_epcd("rate '%s' --f 1.1 --json", table);
    g_auto(TestCommand) commas = test_epcd_with_commas("rate '%s' --f 1.1 --json", table);
    g_assert_true(
        json_node_equal(test_json(&plain, "$.protocols"), test_json(&commas, "$.protocols")));
}

static void test_abort_test(void)
{
    g_auto(TestCommand) honest = test_epcd("rate '%s' --expected '%s' --json",
                                           test_example("counts.csv"), test_example("gains.csv"));
    g_assert_false(json_node_get_boolean(test_json(&honest, "$.abort_test.aborted")));
    g_auto(TestCommand) attacked =
        test_epcd(ACQUIRE "--pulses 2e6 --attack pns --completeness 1e-6 --json --out %s/run",
                  test_scratch_folder());
    g_auto(TestCommand) again = test_epcd("analyze %s/run --json", test_scratch_folder());
    g_assert_cmpstr(test_json_string(&again, "$.protocols.decoy.status"), ==, "withheld");
    g_assert_true(json_node_get_boolean(test_json(&attacked, "$.abort_test.aborted")));
    g_assert_cmpstr(test_json_string(&attacked, "$.protocols.decoy.status"), ==, "withheld");
}

static void test_cut_off_tables_are_flagged(void)
{
    g_auto(TestCommand) rate =
        test_epcd("rate '%s' --json", test_write("t", "mu,Q,E\n0.9,0.34,0.02", -1));
    test_assert_contains(test_json_string(&rate, "$.warnings[0]"),
                         ":2: the last row has no line end");
    g_auto(TestCommand) monitor = test_epcd(
        "monitor '%s' --json", test_write("t", "mu,state,pattern,count\n1,H,none,9\n", -1));
    test_assert_contains(test_json_string(&monitor, "$.warnings[0]"), "(15) were taken as 0");
}

static void test_exit_codes(void)
{
    static const struct {
        const char *arguments;
        int status;
        const char *says;
    } cases[] = {
        {"", 2, "Usage"},
        {"frobnicate", 2, "no command"},
        {"rate", 2, "TABLE is missing"},
        {"rate a b", 2, "too many"},
        {"rate a --f 0.5", 2, "between 1 and 10"},
        {"rate a --f 1,2", 2, "decimal point"},
        {"rate a --bound wide", 2, "exact, hoeffding"},
        {"rate a --transmittance 0", 2, "above 0"},
        {"rate a --nonsense", 2, "--nonsense"},
        {"rate /nonexistent --json", 1, "/nonexistent: no such file"},
        {"tags -- /nonexistent", 1, "no such file"},
        {"tags a --format jpeg", 2, "no format"},
        {"monitor /dev/zero", 1, "binary"},
        {"acquire --pulses 1e3", 2, "--bench is missing"},
        {ACQUIRE "--json", 2, "--pulses is missing"},
        {ACQUIRE "--pulses 1.5", 2, "whole number"},
        {ACQUIRE "--pulses 1e3 --nu 1", 2, "weaker"},
        {ACQUIRE "--pulses 1e3 --window 500", 2, "gate"},
        {ACQUIRE "--pulses 2", 0, "withheld"},
        {ACQUIRE "--pulses 1e3 --attack bribery", 2, "pns-mimic"},
        {ACQUIRE "--pulses 1e3 --shares 1,2,3", 2, "one share for each"},
        {"rate a --completeness 1e-6", 2, "--expected is missing"},
        {"rate a --expected b --completeness 1e-9", 2, "between 2e-09 and 1"},
        {"rate a --intensity-uncertainty 2", 2, "between 0 and 0.5"},
        {"rate a --certificate /nonexistent/a", 1, "no such folder"},
        {"plan --misalignment 2", 2, "between 0 and 0.5"},
        {"plan --sweep time", 2, "mu, distance"},
        {"import --alice a --mu 1 --rate 5e6", 2, "once for each"},
        {"import --alice a --bob b --mu 1", 2, "--rate is missing"},
        {"import --alice a --bob b --mu 1 --rate 5", 2, "10 kHz"},
        {"import --alice a --bob b --mu 1 --rate 5e6 --bob-channels 1,2,3,3", 2, "twice"},
        {"import --alice /nonexistent --bob b --mu 1 --rate 5e6", 1, "no such file"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(TestCommand) run = test_epcd("%s", cases[i].arguments);
        g_assert_cmpint(run.status, ==, cases[i].status);
        test_assert_contains(run.err, cases[i].says);
    }
}

static void test_every_command_has_help(void)
{
    static const char *const commands[] = {"acquire", "import", "monitor", "plan",
                                           "rate",    "tags",   "verify"};
    g_auto(TestCommand) overview = test_epcd("--help");
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        g_auto(TestCommand) run = test_epcd("%s --help", commands[i]);
        g_assert_cmpint(run.status, ==, 0);
        test_assert_contains(run.out, "--json");
        test_assert_contains(overview.out, commands[i]);
    }
}

static void test_german(void)
{
    g_setenv("LANGUAGE", "de", true);
    g_auto(TestCommand) text = test_epcd_with_commas("rate %s", test_example("gains.csv"));
    g_auto(TestCommand) json = test_epcd_with_commas("rate %s --json", test_example("gains.csv"));
    g_setenv("LANGUAGE", "", true);
    test_assert_contains(text.out, "Annahmen:");
    g_assert_cmpstr(test_json_string(&json, "$.protocols.decoy.status"), ==, "certified");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/cli/rate", test_rate);
    g_test_add_func("/cli/intervals", test_intervals_cost_key);
    g_test_add_func("/cli/infeasible", test_infeasible_table);
    g_test_add_func("/cli/acquire", test_acquire);
    g_test_add_func("/cli/import-and-tags", test_import_and_tags);
    g_test_add_func("/cli/monitor", test_monitor);
    g_test_add_func("/cli/decimal-comma", test_decimal_comma_locale);
    g_test_add_func("/cli/abort-test", test_abort_test);
    g_test_add_func("/cli/cut-off", test_cut_off_tables_are_flagged);
    g_test_add_func("/cli/exit-codes", test_exit_codes);
    g_test_add_func("/cli/help", test_every_command_has_help);
    g_test_add_func("/cli/german", test_german);
    return g_test_run();
}
