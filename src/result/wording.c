#include "src/result/wording.h"

#include <glib/gi18n.h>

#include "src/analysis/monitor-text.h"
#include "src/result/finite-text.h"

#define MAX_QUIET_GATE_LOSS 0.01

const char *epcd_protocol_name(EpcdProtocol protocol)
{
    static const char *const names[] = {N_("BB84"), N_("CD"), N_("Decoy"), N_("EPCD")};
    return _(names[protocol]);
}

const char *epcd_rate_status_name(EpcdRateStatus status)
{
    static const char *const names[] = {
        [EPCD_RATE_NO_KEY] = N_("no key"),           [EPCD_RATE_CERTIFIED] = N_("certified"),
        [EPCD_RATE_CONDITIONAL] = N_("conditional"), [EPCD_RATE_WITHHELD] = N_("withheld"),
        [EPCD_RATE_INFEASIBLE] = N_("infeasible"),
    };
    return _(names[status]);
}

char *epcd_word_fold_ratio(const EpcdFoldRatio *ratio)
{
    if (isnan(ratio->ratio) || ratio->interval.high > 100)
        return g_strdup("—");
    return g_strdup_printf(_("%.3f (%.3f to %.3f)"), ratio->ratio, ratio->interval.low,
                           ratio->interval.high);
}

char *epcd_word_missing_rate(const EpcdResult *result, EpcdProtocol protocol)
{
    const EpcdRateStatus status = result->rates.protocols[protocol].status;
    if (status == EPCD_RATE_INFEASIBLE)
        return g_strdup(_("No yields and error rates give these counts."));
    if (status == EPCD_RATE_NO_KEY)
        return g_strdup(result->rates.certificate.table.n_rows > 0
                            ? _("These counts prove no rate above 0.")
                            : _("No bound could be computed; see the warnings."));
    if (status != EPCD_RATE_WITHHELD)
        return NULL;
    char *objection = epcd_result_objection(result);
    return objection != NULL ? objection
                             : epcd_monitor_explain(&result->monitor, result->counting_s);
}

static void say(GPtrArray *sentences, const char *sentence)
{
    g_ptr_array_add(sentences, g_strdup(sentence));
}

static void word_common_assumptions(const EpcdRateSettings *settings, bool from_counts,
                                    GPtrArray *assumptions)
{
    say(assumptions, _("The rates are asymptotic, not a finite-key proof."));
    if (from_counts)
        g_ptr_array_add(
            assumptions,
            g_strdup_printf(_("The rounds are independent and alike, and the run's length was not "
                              "chosen by watching the rate; the intervals on gains and QBERs then "
                              "hold with probability 1 − %g."),
                            settings->epsilon));
    else
        say(assumptions, _("Gains and QBERs were taken as exact."));
    if (settings->intensity_uncertainty > 0)
        g_ptr_array_add(
            assumptions,
            g_strdup_printf(_("Each intensity is steady, and within %g%% of its stated value."),
                            100 * settings->intensity_uncertainty));
    else
        say(assumptions, _("The intensities were taken as exact."));
    g_ptr_array_add(
        assumptions,
        g_strdup_printf(_("The sifting factor is at most %g, and error correction discloses "
                          "%g times the Shannon limit."),
                        settings->sifting_factor, settings->correction_inefficiency));
    say(assumptions, _("The pulses are phase-randomised, the parties authenticated, and source "
                       "and channel characterised."));
    say(assumptions, _("CD and EPCD credit two-photon pulses, and so assume no attack that the "
                       "coincidence monitor cannot see."));
    if (settings->transmittance > 0)
        g_ptr_array_add(
            assumptions,
            g_strdup_printf(
                _("CD and EPCD are capped at what a beam-splitter attack leaves at transmittance "
                  "%g. That is a cap from one attack, not a proof against all."),
                settings->transmittance));
    else
        say(assumptions, _("The transmittance is unknown, so the beam-splitter ceiling is not "
                           "applied. On a lossy channel CD and EPCD can exceed it."));
}

void epcd_word_table_assumptions(const EpcdTable *table, const EpcdRateSettings *settings,
                                 GPtrArray *assumptions)
{
    word_common_assumptions(settings, table->rows[0].pulses > 0, assumptions);
    say(assumptions, _("A table holds no coincidences: CD and EPCD stand only if the monitor "
                       "passes on the same data."));
}

void epcd_word_result_assumptions(const EpcdResult *result, GPtrArray *assumptions)
{
    if (result->settings.simulated)
        say(assumptions, _("The bench is simulated."));
    word_common_assumptions(&result->settings.rate, true, assumptions);
    if (result->finite_key.formula_bits > 0)
        g_ptr_array_add(assumptions, epcd_finite_key_assumption(&result->settings.rate));
    if (result->settings.intensities_in_blocks && result->n_intensities > 1)
        say(assumptions, _("The intensities came in blocks, which Eve could tell apart: Decoy and "
                           "EPCD are a proof of principle."));
    say(assumptions, _("Alice's pattern is unknown to Eve. A seeded pattern is only as secret as "
                       "its cipher and its seed."));
    if (result->settings.monitor.declared_transmittance <= 0 ||
        result->settings.monitor.receiver_efficiency <= 0)
        say(assumptions, _("The monitor's model test was skipped: it needs a declared "
                           "transmittance and receiver efficiency."));
}

void epcd_word_forecast_assumptions(const EpcdScenario *scenario, GPtrArray *assumptions)
{
    EpcdRateSettings settings = scenario->rate;
    settings.transmittance = epcd_scenario_transmittance(scenario);
    say(assumptions, _("These are forecasts for an honest, steady link, not measurements. The "
                       "transmittance falls as fibre is added."));
    word_common_assumptions(&settings, scenario->total_pulses > 0, assumptions);
    g_ptr_array_add(assumptions, epcd_finite_key_assumption(&settings));
}

static char *name_rows(const EpcdTable *table, const int64_t *lines, uint32_t rows)
{
    GString *names = g_string_new(NULL);
    for (int i = 0; i < table->n_rows; i++) {
        if (!(rows & (1U << i)))
            continue;
        g_string_append(names, names->len > 0 ? "; " : "");
        if (lines != NULL)
            g_string_append_printf(names, _("intensity %g on line %lld"), table->rows[i].intensity,
                                   (long long)lines[i]);
        else
            g_string_append_printf(names, _("intensity %g"), table->rows[i].intensity);
    }
    return g_string_free(names, false);
}

void epcd_word_rate_warnings(const EpcdTable *table, const int64_t *lines, const EpcdRates *rates,
                             GPtrArray *warnings)
{
    const EpcdRate *epcd = &rates->protocols[EPCD_PROTOCOL_EPCD];
    if (epcd->status == EPCD_RATE_INFEASIBLE) {
        g_autofree char *rows = name_rows(table, lines, epcd->conflict);
        g_ptr_array_add(warnings, g_strdup_printf(_("Infeasible: no yields and error rates give "
                                                    "these rows together: %s."),
                                                  rows));
    }
    const double q = epcd_certificate_sifting_factor(&rates->certificate);
    if (q < 0.95 * rates->certificate.settings.sifting_factor)
        g_ptr_array_add(warnings,
                        g_strdup_printf(_("Only %.3g of the signal's photons were sifted, "
                                          "so that is used as the sifting factor."),
                                        q));
    if (table->n_rows == 1)
        say(warnings, _("Without a decoy, Decoy equals BB84 and EPCD equals CD."));
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        const EpcdRate *rate = &rates->protocols[protocol];
        if (rate->capped)
            g_ptr_array_add(warnings,
                            g_strdup_printf(_("%s is capped by the beam-splitter ceiling; its "
                                              "formula gives %.4g bit/pulse."),
                                            epcd_protocol_name(protocol), rate->formula_rate));
    }
}

void epcd_word_analysis_warnings(const EpcdSnapshot *snapshot, GPtrArray *warnings)
{
    if (!snapshot->locked)
        g_ptr_array_add(warnings, g_strdup_printf(_("No lock: %s."),
                                                  epcd_unlocked_reason_text(snapshot->reason)));
    if (snapshot->gaps.skipped_slots > 0 || snapshot->gaps.n_overflows > 0)
        g_ptr_array_add(
            warnings, g_strdup_printf(_("%llu pulses fell in gaps (losses of lock: %u; overflows: "
                                        "%u). The rates are those of the rest of the run."),
                                      (unsigned long long)snapshot->gaps.skipped_slots,
                                      snapshot->gaps.n_lock_losses, snapshot->gaps.n_overflows));
    if (snapshot->gaps.n_outages > 0)
        g_ptr_array_add(warnings, g_strdup_printf(_("Gaps in which an instrument was out: %u. The "
                                                    "rates are those of the rest of the run."),
                                                  snapshot->gaps.n_outages));
    if (!snapshot->ever_locked || snapshot->lock.clock.period_ps == 0)
        return;

    const double gate_loss =
        epcd_arrivals_gate_loss(&snapshot->arrivals, epcd_half_widths(&snapshot->settings));
    if (gate_loss > MAX_QUIET_GATE_LOSS)
        g_ptr_array_add(warnings,
                        g_strdup_printf(_("The %.3g ns gate misses %.1f%% of the pulses' clicks; "
                                          "widen it, unless the background forbids."),
                                        snapshot->settings.gate_ps / 1000, 100 * gate_loss));
    for (int detector = 0; detector < EPCD_N_STATES; detector++) {
        if (!snapshot->lock.peaks.found[detector] &&
            snapshot->settings.channels.detectors[detector] != EPCD_CHANNEL_NONE)
            g_ptr_array_add(warnings, g_strdup_printf(_("Detector %c shows no pulses."),
                                                      EPCD_STATE_LETTERS[detector]));
    }
}
