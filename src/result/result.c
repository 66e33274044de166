#include "src/result/result.h"

#include <glib/gi18n.h>
#include <string.h>

#include "src/analysis/monitor-text.h"
#include "src/analysis/soundness.h"
#include "src/result/wording.h"

char *epcd_result_objection(const EpcdResult *result)
{
    return result->settings.objection != NULL
               ? g_strdup(result->settings.objection)
               : epcd_tally_find_objection(&result->tallies[result->monitor.signal_row]);
}

/* Returns whether any rate may stand. */
static bool check_soundness(EpcdResult *result)
{
    const EpcdTally *signal = &result->tallies[result->monitor.signal_row];
    for (EpcdState detector = 0; detector < EPCD_N_STATES; detector++) {
        if (epcd_tally_detector_ignores_state(signal, detector))
            g_ptr_array_add(
                result->warnings,
                g_strdup_printf(
                    _("Detector %s hardly answers to Alice's state. Check the channel map and the "
                      "polarisation, and that its cable is within 8 periods of the others."),
                    epcd_state_name(detector)));
    }
    g_autofree char *objection = epcd_result_objection(result);
    if (objection != NULL)
        g_ptr_array_add(result->warnings,
                        g_strdup_printf(_("Every rate is withheld. %s"), objection));
    return objection == NULL;
}

static void solve(EpcdResult *result)
{
    const EpcdRateSettings *settings = &result->settings.rate;
    g_autoptr(GError) error = NULL;
    EpcdTable *table = &result->table;
    for (int i = 0; i < result->n_intensities && error == NULL; i++) {
        const EpcdTableRow row = epcd_tally_table_row(&result->tallies[i]);
        if (row.pulses > 0) {
            epcd_table_append(table, &row, &error);
            continue;
        }
        if (i == result->monitor.signal_row) {
            g_ptr_array_add(result->warnings,
                            g_strdup(_("No signal pulse has been tallied, so there is no key.")));
            return;
        }
        g_ptr_array_add(result->warnings,
                        g_strdup_printf(_("No pulse at intensity %g has been tallied, so the "
                                          "bounds do without it."),
                                        row.intensity));
    }

    const EpcdTwoPhotonCredit credit = result->monitor.verdict == EPCD_VERDICT_PASS
                                           ? EPCD_TWO_PHOTON_CREDITED
                                           : EPCD_TWO_PHOTON_WITHHELD;
    if (error != NULL || !epcd_rates_solve(table, settings, credit, &result->rates, &error)) {
        g_ptr_array_add(result->warnings,
                        g_strdup_printf(_("No key, because %s."), error->message));
        return;
    }
    if (!check_soundness(result)) {
        epcd_rates_withhold(&result->rates);
        return;
    }
    if (result->settings.intensities_in_blocks &&
        result->monitor.tests[EPCD_TEST_CONSISTENCY] == EPCD_VERDICT_FAIL)
        g_ptr_array_add(result->warnings,
                        g_strdup(_("The intensities' gains disagree. If the channel changed "
                                   "between their blocks, the Decoy rate can be too high.")));
    if (credit == EPCD_TWO_PHOTON_CREDITED &&
        result->monitor.tests[EPCD_TEST_CONSISTENCY] == EPCD_VERDICT_SKIPPED)
        g_ptr_array_add(
            result->warnings,
            g_strdup(_("No decoy above 0 has been tallied, so the monitor cannot see photon "
                       "splitting that keeps the signal Poissonian. CD and EPCD assume that there "
                       "is none.")));
    if (credit == EPCD_TWO_PHOTON_WITHHELD) {
        g_autofree char *why = epcd_monitor_explain(&result->monitor, result->counting_s);
        g_ptr_array_add(result->warnings,
                        g_strdup_printf(_("The CD and EPCD rates are withheld. %s"), why));
    }
    epcd_word_rate_warnings(table, NULL, &result->rates, result->warnings);
}

void epcd_result_follow_rates(EpcdResult *result)
{
    /* Where the solver has failed, nothing has checked the tallies either. */
    if (isnan(result->rates.protocols[EPCD_PROTOCOL_DECOY].formula_rate) &&
        !isnan(result->finite_key.first_key_pulses))
        result->finite_key = epcd_finite_key_none(EPCD_FINITE_WITHHELD);
}

EpcdResult *epcd_result_new(const EpcdTally *tallies, int n_tallies,
                            const EpcdResultSettings *settings, double counting_s)
{
    EpcdResult *result = g_atomic_rc_box_new0(EpcdResult);
    result->settings = *settings;
    result->n_intensities = n_tallies;
    memcpy(result->tallies, tallies, n_tallies * sizeof *tallies);
    result->counting_s = counting_s;
    result->assumptions = g_ptr_array_new_with_free_func(g_free);
    result->warnings = g_ptr_array_new_with_free_func(g_free);
    result->rates = epcd_rates_none();

    epcd_monitor_judge(tallies, n_tallies, &settings->monitor, &result->monitor);
    solve(result);
    result->finite_key = epcd_finite_key_of_tallies(tallies, n_tallies, &settings->rate,
                                                    settings->intensities_in_blocks, counting_s);
    epcd_result_follow_rates(result);
    epcd_word_result_assumptions(result, result->assumptions);
    if (counting_s > 0)
        result->signal_pulses_per_s =
            (double)epcd_tally_summarise(&tallies[result->monitor.signal_row]).pulses / counting_s;
    return result;
}

EpcdResult *epcd_result_ref(EpcdResult *result)
{
    return g_atomic_rc_box_acquire(result);
}

static void result_clear(gpointer data)
{
    EpcdResult *result = data;
    g_ptr_array_unref(result->assumptions);
    g_ptr_array_unref(result->warnings);
    g_clear_pointer(&result->timeline, g_atomic_rc_box_release);
}

void epcd_result_unref(EpcdResult *result)
{
    g_atomic_rc_box_release_full(result, result_clear);
}
