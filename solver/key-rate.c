#include "solver/key-rate.h"

#include <glib/gi18n.h>
#include <math.h>

#include "solver/analytic.h"
#include "solver/checker/checker.h"
#include "solver/convex.h"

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
    else if (!(settings->intensity_uncertainty >= 0 && settings->intensity_uncertainty <= 0.5))
        fault = _("the intensities' uncertainty must lie between 0 and 0.5");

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

static void take_proven(EpcdRates *rates, EpcdProtocol protocol, const EpcdProvenRate *proven,
                        EpcdTwoPhotonCredit credit)
{
    EpcdRate *rate = &rates->protocols[protocol];
    *rate = (EpcdRate){
        .rate = proven->rate,
        .formula_rate = proven->formula_rate,
        .capped = proven->rate < proven->formula_rate,
    };
    if (rate->rate > 0)
        rate->status =
            epcd_protocol_credits_two_photons(protocol) && credit != EPCD_TWO_PHOTON_CREDITED
                ? EPCD_RATE_CONDITIONAL
                : EPCD_RATE_CERTIFIED;
}

static void take_back(EpcdRates *rates, EpcdProtocol protocol, EpcdRateStatus status)
{
    rates->protocols[protocol] = (EpcdRate){.status = status, .formula_rate = nan("")};
    rates->certificate.proofs[protocol] = (EpcdProof){0};
}

bool epcd_rates_solve_one(EpcdRates *rates, EpcdProtocol protocol, EpcdTwoPhotonCredit credit,
                          GError **error)
{
    EpcdSolution solution;
    if (!epcd_convex_solve(&rates->certificate, protocol, &solution, error))
        return false;
    rates->certificate.proofs[protocol] = solution.proof;
    const EpcdProvenRate proven = epcd_check_rate(&rates->certificate, protocol);
    rates->leak = proven.leak;
    rates->ceiling = proven.ceiling;

    if (!solution.feasible) {
        take_back(rates, protocol, EPCD_RATE_INFEASIBLE);
        rates->protocols[protocol].conflict = solution.conflict;
    } else if (epcd_protocol_credits_two_photons(protocol) && credit == EPCD_TWO_PHOTON_WITHHELD) {
        take_back(rates, protocol, EPCD_RATE_WITHHELD);
    } else {
        take_proven(rates, protocol, &proven, credit);
        rates->protocols[protocol].gap =
            fmax(0, epcd_certificate_sifting_factor(&rates->certificate) * solution.upper -
                        proven.privacy_term);
    }
    return true;
}

static bool check_input(const EpcdTable *table, const EpcdRateSettings *settings, GError **error)
{
    if (table->n_rows > 0 && table->rows[epcd_table_signal_row(table)].intensity > 0)
        return epcd_rate_settings_check(settings, error);
    g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_INVALID,
                        _("the table has no row with an intensity above 0"));
    return false;
}

bool epcd_rates_solve(const EpcdTable *table, const EpcdRateSettings *settings,
                      EpcdTwoPhotonCredit credit, EpcdRates *rates, GError **error)
{
    *rates = epcd_rates_none();
    if (!check_input(table, settings, error))
        return false;
    EpcdCertificate *certificate = &rates->certificate;
    certificate->table = *table;
    certificate->settings = *settings;
    epcd_table_intervals(table, settings->epsilon, settings->bound, certificate->intervals);
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        if (!epcd_rates_solve_one(rates, protocol, credit, error)) {
            *rates = epcd_rates_none();
            return false;
        }
    }

    /* Decoy and EPCD have the same constraints, so only rounding can set their verdicts apart. */
    const EpcdRate *decoy = &rates->protocols[EPCD_PROTOCOL_DECOY];
    EpcdRate *epcd = &rates->protocols[EPCD_PROTOCOL_EPCD];
    if (decoy->status == EPCD_RATE_INFEASIBLE) {
        take_back(rates, EPCD_PROTOCOL_EPCD, EPCD_RATE_INFEASIBLE);
        epcd->conflict = decoy->conflict;
    } else if (epcd->status == EPCD_RATE_INFEASIBLE) {
        take_back(rates, EPCD_PROTOCOL_EPCD, EPCD_RATE_NO_KEY);
    }

    /* The closed form takes the table on trust, and gives a large rate for an impossible one. Held
     * under the decoy rate, it is covered by that proof. */
    const double analytic =
        epcd_certificate_sifting_factor(certificate) * epcd_analytic_one_decoy(certificate) -
        rates->leak;
    if (!isnan(analytic) && decoy->status != EPCD_RATE_INFEASIBLE)
        rates->analytic_rate = CLAMP(analytic, 0, decoy->rate);
    return true;
}

void epcd_rates_withhold(EpcdRates *rates)
{
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++)
        take_back(rates, protocol, EPCD_RATE_WITHHELD);
    rates->analytic_rate = nan("");
}

/* Of a table that no yields give, anything can be proven. The solver can only refuse here. */
static bool check_feasible(const EpcdCertificate *certificate, EpcdProtocol protocol,
                           GError **error)
{
    EpcdSolution solution;
    if (!epcd_convex_solve(certificate, protocol, &solution, error))
        return false;
    if (!solution.feasible)
        g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_UNPROVEN,
                            _("no yields and error rates give its table, so its proof is empty"));
    return solution.feasible;
}

bool epcd_rates_verify(const EpcdCertificate *certificate, const double *claimed, EpcdRates *rates,
                       GError **error)
{
    *rates = epcd_rates_none();
    rates->certificate = *certificate;
    if (!check_input(&certificate->table, &certificate->settings, error) ||
        !epcd_check_intervals(certificate, error))
        return false;
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        EpcdProvenRate proven = epcd_check_rate(certificate, protocol);
        if (!(claimed[protocol] >= 0 && claimed[protocol] <= proven.rate)) {
            g_set_error(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_UNPROVEN,
                        _("it claims %.17g for %s, but proves only %.17g"), claimed[protocol],
                        epcd_protocol_id(protocol), proven.rate);
            return false;
        }
        if (claimed[protocol] > 0 && !check_feasible(certificate, protocol, error))
            return false;
        const bool capped = proven.rate < proven.formula_rate;
        proven.rate = claimed[protocol];
        take_proven(rates, protocol, &proven, EPCD_TWO_PHOTON_UNMONITORED);
        rates->protocols[protocol].capped = capped;
        rates->protocols[protocol].gap = nan("");
        rates->leak = proven.leak;
        rates->ceiling = proven.ceiling;
    }
    return true;
}
