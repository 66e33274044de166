#include "solver/key-rate.h"

#include <glib/gi18n.h>
#include <math.h>

#include "solver/analytic.h"
#include "solver/convex.h"
#include "solver/entropy.h"

const char *epcd_protocol_id(EpcdProtocol protocol)
{
    static const char *const ids[] = {"bb84", "cd", "decoy", "epcd"};
    return ids[protocol];
}

const char *epcd_rate_status_id(EpcdRateStatus status)
{
    static const char *const ids[] = {
        [EPCD_RATE_NO_KEY] = "no-key",           [EPCD_RATE_CERTIFIED] = "certified",
        [EPCD_RATE_CONDITIONAL] = "conditional", [EPCD_RATE_WITHHELD] = "withheld",
        [EPCD_RATE_INFEASIBLE] = "infeasible",
    };
    return ids[status];
}

bool epcd_protocol_credits_two_photons(EpcdProtocol protocol)
{
    return protocol == EPCD_PROTOCOL_CD || protocol == EPCD_PROTOCOL_EPCD;
}

static bool uses_decoys(EpcdProtocol protocol)
{
    return protocol == EPCD_PROTOCOL_DECOY || protocol == EPCD_PROTOCOL_EPCD;
}

bool epcd_rate_settings_check(const EpcdRateSettings *settings, GError **error)
{
    const char *fault = NULL;
    if (!(settings->correction_inefficiency >= 1 && settings->correction_inefficiency <= 10))
        fault = _("the error-correction factor f must lie between 1 and 10");
    else if (!(settings->sifting_factor > 0 && settings->sifting_factor <= 1))
        fault = _("the sifting factor q must lie above 0 and at most at 1");
    else if (!(settings->epsilon >= 1e-100 && settings->epsilon < 1))
        fault = _("epsilon must lie between 1e-100 and 1");
    else if (!(settings->transmittance >= 0 && settings->transmittance <= 1))
        fault = _("the transmittance must lie between 0 and 1");

    if (fault != NULL)
        g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_INVALID, fault);
    return fault == NULL;
}

EpcdRates epcd_rates_none(void)
{
    EpcdRates rates = {.analytic_rate = nan(""), .ceiling = nan("")};
    for (int protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++)
        rates.protocols[protocol].formula_rate = nan("");
    return rates;
}

/* Rounds in which both arms click are kept, so more than q of the clicks may need correcting. */
static double worst_leak(const EpcdTableRow *row, const EpcdConstraint *signal,
                         const EpcdRateSettings *settings)
{
    double corrected = settings->sifting_factor * signal->gain.high;
    if (row->pulses > 0)
        corrected = fmax(corrected, (double)row->sifted / (double)row->pulses);
    const double worst_qber = CLAMP(0.5, signal->qber.low, signal->qber.high);
    return settings->correction_inefficiency * corrected * epcd_binary_entropy(worst_qber);
}

static double best_analytic_term(const EpcdProblem *all, int signal_row)
{
    double best = nan("");
    for (int i = 0; i < all->n_constraints; i++) {
        if (i != signal_row && all->constraints[i].intensity > 0)
            best = fmax(
                best, epcd_analytic_one_decoy(&all->constraints[signal_row], &all->constraints[i]));
    }
    return best;
}

static void judge(const EpcdSolution *solution, const EpcdRates *rates, double sifting_factor,
                  EpcdTwoPhotonCredit credit, EpcdRate *rate)
{
    if (!solution->feasible) {
        rate->status = EPCD_RATE_INFEASIBLE;
        return;
    }
    if (credit == EPCD_TWO_PHOTON_WITHHELD) {
        rate->status = EPCD_RATE_WITHHELD;
        return;
    }
    rate->formula_rate = sifting_factor * solution->lower - rates->leak;
    rate->gap = sifting_factor * (solution->upper - solution->lower);
    rate->capped = rate->formula_rate > rates->ceiling;
    rate->rate = fmax(0, rate->capped ? rates->ceiling : rate->formula_rate);
    if (rate->rate > 0)
        rate->status =
            credit == EPCD_TWO_PHOTON_CREDITED ? EPCD_RATE_CERTIFIED : EPCD_RATE_CONDITIONAL;
}

bool epcd_rates_solve(const EpcdTable *table, const EpcdRateSettings *settings,
                      EpcdTwoPhotonCredit credit, EpcdRates *rates, GError **error)
{
    *rates = epcd_rates_none();
    if (!epcd_rate_settings_check(settings, error))
        return false;
    const int signal_row = epcd_table_signal_row(table);
    if (table->n_rows == 0 || table->rows[signal_row].intensity <= 0) {
        g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_INVALID,
                            _("the table has no row with an intensity above 0"));
        return false;
    }

    const double q = settings->sifting_factor;
    EpcdProblem all = {.signal_intensity = table->rows[signal_row].intensity,
                       .n_constraints = table->n_rows};
    epcd_table_constraints(table, settings->epsilon, settings->bound, all.constraints);
    const EpcdConstraint *signal = &all.constraints[signal_row];
    EpcdProblem alone = {
        .signal_intensity = all.signal_intensity, .n_constraints = 1, .constraints = {*signal}};

    rates->leak = worst_leak(&table->rows[signal_row], signal, settings);
    if (settings->transmittance > 0)
        rates->ceiling =
            fmax(0, q * epcd_beam_splitter_ceiling(signal, settings->transmittance) - rates->leak);

    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        const bool two_photons = epcd_protocol_credits_two_photons(protocol);
        EpcdProblem *problem = uses_decoys(protocol) ? &all : &alone;
        problem->credited_photons = two_photons ? 2 : 1;
        EpcdSolution solution;
        if (!epcd_convex_solve(problem, &solution, error)) {
            *rates = epcd_rates_none();
            return false;
        }
        EpcdRate *rate = &rates->protocols[protocol];
        judge(&solution, rates, q, two_photons ? credit : EPCD_TWO_PHOTON_CREDITED, rate);
        rate->conflict = problem == &all ? solution.conflict : solution.conflict << signal_row;
    }

    /* The closed form takes the table on trust, and gives a large rate for an impossible one. */
    const double analytic_term = best_analytic_term(&all, signal_row);
    if (!isnan(analytic_term) &&
        rates->protocols[EPCD_PROTOCOL_DECOY].status != EPCD_RATE_INFEASIBLE)
        rates->analytic_rate = fmax(0, q * analytic_term - rates->leak);
    return true;
}
