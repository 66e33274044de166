#include "src/result/result.h"

#include <glib/gi18n.h>
#include <string.h>

#include "src/analysis/monitor-text.h"
#include "src/result/wording.h"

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
    if (credit == EPCD_TWO_PHOTON_WITHHELD) {
        g_autofree char *why = epcd_monitor_explain(&result->monitor, result->counting_s);
        g_ptr_array_add(result->warnings,
                        g_strdup_printf(_("The CD and EPCD rates are withheld. %s"), why));
    }
    epcd_word_rate_warnings(table, NULL, &result->rates, result->warnings);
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
}

void epcd_result_unref(EpcdResult *result)
{
    g_atomic_rc_box_release_full(result, result_clear);
}
