#include <glib-unix.h>
#include <glib/gi18n.h>

#include "src/bench/acquisition.h"
#include "src/cli/options.h"
#include "src/cli/output-json.h"
#include "src/cli/output-text.h"
#include "src/plan/scenario.h"

#define POLL_INTERVAL_US 20000
#define DEFAULT_SEED 1

typedef struct {
    char *bench;
    char *pulses;
    char *attack;
    char *seed;
    char *switching;
    char *window;
    gboolean sync;
} Flags;

static void flags_clear(Flags *flags)
{
    g_free(flags->bench);
    g_free(flags->pulses);
    g_free(flags->attack);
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
    int switching = (int)plan->switching;
    plan->repeatable = true;
    plan->seed = DEFAULT_SEED;
    if (!epcd_option_count("--pulses", flags->pulses, 1, &plan->total_pulses, error) ||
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
    int attack = EPCD_ATTACK_NONE;
    if (flags->bench == NULL) {
        epcd_usage_error(error, _("%s is missing"), "--bench");
        return NULL;
    }
    g_autoptr(EpcdProfile) profile = epcd_profile_new_simulated(plan->seed);
    if (!epcd_option_choice("--bench", flags->bench, benches, &bench, error) ||
        !epcd_option_choice("--attack", flags->attack, epcd_attack_ids, &attack, error) ||
        !epcd_option_gate(flags->window, &profile->gate_ps, error))
        return NULL;
    if (plan->rate.transmittance > 0)
        epcd_profile_set_simulated_transmittance(profile, plan->rate.transmittance);
    profile->simulation.attack = (EpcdAttack)attack;
    profile->simulation.signal_intensity = plan->mix.intensities[0];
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
    const guint interrupt = g_unix_signal_add(SIGINT, on_interrupt, acquisition);
    EpcdAcquisitionState state = epcd_acquisition_state(acquisition);
    while (!state.finished) {
        epcd_print_progress((double)state.sequencer.pulses_sent / (double)total_pulses);
        g_usleep(POLL_INTERVAL_US);
        g_main_context_iteration(NULL, false);
        state = epcd_acquisition_state(acquisition);
    }
    epcd_print_progress(1);
    g_source_remove(interrupt);
    return state.sequencer.pulses_sent;
}

static void print_json(const EpcdResult *result, const EpcdSnapshot *snapshot, uint64_t seed,
                       const EpcdProofOptions *proof)
{
    const EpcdLock *locks[EPCD_MAX_INTENSITIES];
    for (int i = 0; i < result->n_intensities; i++)
        locks[i] = snapshot->ever_locked ? &snapshot->lock : NULL;
    g_autoptr(JsonBuilder) json = epcd_json_begin();
    epcd_json_result(json, result, locks, snapshot->settings.gate_ps);
    epcd_json_integer(json, "skipped_pulses", (int64_t)snapshot->gaps.skipped_slots);
    epcd_json_integer(json, "seed", (int64_t)seed);
    epcd_proof_json(json, proof);
    epcd_json_print(json);
}

bool epcd_command_acquire(EpcdInvocation *call, GError **error)
{
    g_auto(Flags) flags = {0};
    g_auto(EpcdRateFlags) rate_flags = {0};
    g_auto(EpcdIntensityFlags) intensities = {0};
    g_auto(EpcdProofOptions) proof = {0};
    const GOptionEntry entries[] = {
        {"bench", 0, 0, G_OPTION_ARG_STRING, &flags.bench, N_("The bench to run"), "simulated"},
        {"pulses", 0, 0, G_OPTION_ARG_STRING, &flags.pulses,
         N_("Pulses in all, over every intensity"), "N"},
        EPCD_INTENSITY_ENTRIES(intensities),
        {"attack", 0, 0, G_OPTION_ARG_STRING, &flags.attack,
         N_("What Eve does on the simulated channel"),
         "pns|pns-mimic|intercept-resend|beam-splitter"},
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
    if (!epcd_options_parse(call, NULL, entries, &rate_flags, &proof, error) ||
        !epcd_intensity_flags_apply(&intensities, &plan.mix, error) ||
        !epcd_rate_flags_apply(&rate_flags, &plan.rate, error) ||
        !make_plan(&flags, &plan, error) || !epcd_proof_prepare(&proof, true, error))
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
    if (proof.expected_path == NULL) {
        EpcdScenario declared = epcd_scenario_new(epcd_link_from_profile(bench->profile));
        declared.mix = plan.mix;
        proof.expected = epcd_scenario_table(&declared);
    }
    if (!epcd_proof_apply(&proof, &result->rates, bench->simulated, result->warnings, error))
        return false;
    if (call->json) {
        print_json(result, snapshot, plan.seed, &proof);
    } else {
        epcd_print_result(result);
        epcd_proof_print(&proof);
    }
    epcd_print_warnings(result->warnings);
    return true;
}
