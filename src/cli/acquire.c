#include <glib-unix.h>
#include <glib/gi18n.h>
#include <unistd.h>

#include "src/bench/acquisition.h"
#include "src/cli/options.h"
#include "src/cli/output-json.h"
#include "src/cli/output-text.h"

#define POLL_INTERVAL_US 20000
#define DEFAULT_SEED 1

typedef struct {
    char *bench;
    char *pulses;
    char *mu;
    char **nu;
    char *seed;
    char *switching;
    char *window;
    gboolean sync;
} Flags;

static void flags_clear(Flags *flags)
{
    g_free(flags->bench);
    g_free(flags->pulses);
    g_free(flags->mu);
    g_strfreev(flags->nu);
    g_free(flags->seed);
    g_free(flags->switching);
    g_free(flags->window);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Flags, flags_clear)

static bool make_plan(const Flags *flags, EpcdPlan *plan, GError **error)
{
    static const char *const switchings[] = {
        [EPCD_SWITCH_BY_WHEEL] = "wheel", [EPCD_SWITCH_BY_MODULATOR] = "modulator", NULL};
    if (flags->pulses == NULL)
        return epcd_usage_error(error, _("%s is missing"), "--pulses");
    if (flags->nu != NULL)
        plan->n_intensities = 1;
    for (char **nu = flags->nu; nu != NULL && *nu != NULL; nu++) {
        if (plan->n_intensities == EPCD_MAX_INTENSITIES)
            return epcd_usage_error(error, _("at most %d intensities"), EPCD_MAX_INTENSITIES);
        if (!epcd_option_number("--nu", *nu, &plan->intensities[plan->n_intensities++], error))
            return false;
    }

    int switching = (int)plan->switching;
    plan->repeatable = true;
    plan->seed = DEFAULT_SEED;
    if (!epcd_option_number("--mu", flags->mu, &plan->intensities[0], error) ||
        !epcd_option_count("--pulses", flags->pulses, 1, &plan->total_pulses, error) ||
        !epcd_option_count("--seed", flags->seed, 0, &plan->seed, error) ||
        !epcd_option_choice("--switching", flags->switching, switchings, &switching, error))
        return false;
    plan->switching = (EpcdSwitching)switching;
    return true;
}

static EpcdProfile *make_profile(const Flags *flags, const EpcdPlan *plan, GError **error)
{
    static const char *const benches[] = {"simulated", NULL};
    int bench = 0;
    if (flags->bench == NULL) {
        epcd_usage_error(error, _("%s is missing"), "--bench");
        return NULL;
    }
    g_autoptr(EpcdProfile) profile = epcd_profile_new_simulated(plan->seed);
    if (!epcd_option_choice("--bench", flags->bench, benches, &bench, error) ||
        !epcd_option_gate(flags->window, &profile->gate_ps, error))
        return NULL;
    if (plan->rate.transmittance > 0)
        epcd_profile_set_simulated_transmittance(profile, plan->rate.transmittance);
    profile->simulation.sync_divider = flags->sync ? EPCD_SIM_USUAL_SYNC_DIVIDER : 0;
    return g_steal_pointer(&profile);
}

static gboolean on_interrupt(gpointer acquisition)
{
    epcd_acquisition_stop(acquisition);
    return G_SOURCE_CONTINUE;
}

/* Ctrl+C ends the run early, and what was counted is still reported. Returns the pulses sent. */
static uint64_t follow(EpcdAcquisition *acquisition, uint64_t total_pulses)
{
    const bool shows_progress = isatty(STDERR_FILENO);
    const guint interrupt = g_unix_signal_add(SIGINT, on_interrupt, acquisition);
    EpcdAcquisitionState state = epcd_acquisition_state(acquisition);
    while (!state.finished) {
        if (shows_progress)
            g_printerr("\r%3.0f%%",
                       100 * (double)state.sequencer.pulses_sent / (double)total_pulses);
        g_usleep(POLL_INTERVAL_US);
        g_main_context_iteration(NULL, false);
        state = epcd_acquisition_state(acquisition);
    }
    if (shows_progress)
        g_printerr("\r    \r");
    g_source_remove(interrupt);
    return state.sequencer.pulses_sent;
}

static void print_json(const EpcdResult *result, const EpcdSnapshot *snapshot, uint64_t seed)
{
    const EpcdLock *locks[EPCD_MAX_INTENSITIES];
    for (int i = 0; i < result->n_intensities; i++)
        locks[i] = snapshot->ever_locked ? &snapshot->lock : NULL;
    g_autoptr(JsonBuilder) json = epcd_json_begin();
    epcd_json_result(json, result, locks, snapshot->settings.gate_ps);
    epcd_json_integer(json, "skipped_pulses", (int64_t)snapshot->gaps.skipped_slots);
    epcd_json_integer(json, "seed", (int64_t)seed);
    epcd_json_print(json);
}

bool epcd_command_acquire(EpcdInvocation *call, GError **error)
{
    g_auto(Flags) flags = {0};
    g_auto(EpcdRateFlags) rate_flags = {0};
    const GOptionEntry entries[] = {
        {"bench", 0, 0, G_OPTION_ARG_STRING, &flags.bench, N_("The bench to run"), "simulated"},
        {"pulses", 0, 0, G_OPTION_ARG_STRING, &flags.pulses,
         N_("Pulses in all, shared equally among the intensities"), "N"},
        {"mu", 0, 0, G_OPTION_ARG_STRING, &flags.mu, N_("The signal's intensity (default 0.9)"),
         "X"},
        {"nu", 0, 0, G_OPTION_ARG_STRING_ARRAY, &flags.nu,
         N_("A decoy's intensity; once for each decoy (default 0.1)"), "X"},
        {"switching", 0, 0, G_OPTION_ARG_STRING, &flags.switching,
         N_("Intensities in blocks (the default) or at random for each pulse"), "wheel|modulator"},
        {"window", 0, 0, G_OPTION_ARG_STRING, &flags.window, N_("The gate's width (default 2)"),
         "NS"},
        {"sync", 0, 0, G_OPTION_ARG_NONE, &flags.sync, N_("Give the simulated tagger a sync input"),
         NULL},
        {"seed", 0, 0, G_OPTION_ARG_STRING, &flags.seed,
         N_("One seed gives one simulated result (default 1)"), "S"},
        G_OPTION_ENTRY_NULL,
    };
    EpcdPlan plan = EPCD_PLAN_DEFAULT;
    if (!epcd_options_parse(call, NULL, entries, &rate_flags, error) ||
        !epcd_rate_flags_apply(&rate_flags, &plan.rate, error) || !make_plan(&flags, &plan, error))
        return false;
    EpcdProfile *profile = make_profile(&flags, &plan, error);
    g_autoptr(EpcdBench) bench = profile != NULL ? epcd_bench_open(profile, false, error) : NULL;
    if (bench == NULL)
        return false;
    g_autoptr(EpcdAcquisition) acquisition = epcd_acquisition_start(bench, &plan, NULL, error);
    if (acquisition == NULL)
        return epcd_blame_usage(error);

    const uint64_t n_sent = follow(acquisition, plan.total_pulses);
    if (!epcd_acquisition_wait(acquisition, error))
        return false;
    g_autoptr(EpcdSnapshot) snapshot = epcd_acquisition_snapshot(acquisition);
    g_autoptr(EpcdResult) result = epcd_acquisition_result(acquisition);
    if (n_sent < plan.total_pulses)
        g_ptr_array_add(result->warnings, g_strdup(_("The run was interrupted.")));
    if (call->json)
        print_json(result, snapshot, plan.seed);
    else
        epcd_print_result(result);
    epcd_print_warnings(result->warnings);
    return true;
}
