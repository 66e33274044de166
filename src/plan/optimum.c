/* Nelder and Mead's search, over the logarithms of the intensities and of the shares' ratios. */
#include "src/plan/optimum.h"

#include <glib/gi18n.h>
#include <gsl/gsl_multimin.h>
#include <math.h>

#include "src/plot/format.h"
#include "src/result/wording.h"

#define MAX_STEPS 600
#define LEAST_INTENSITY 0.001
#define MOST_INTENSITY 5.0
#define LEAST_SHARE 0.001
#define DIGITS 3

typedef struct {
    EpcdScenario start;
    EpcdProtocol protocol;
    bool varies_decoys;
    double least_decoy_clicks;
    double least_twofolds;
} Search;

/* The signal, then for each decoy its intensity (unused for vacuum) and its share. */
static size_t n_variables(const Search *search)
{
    return search->varies_decoys ? 2 * (size_t)search->start.mix.n_intensities - 1 : 1;
}

static double tidy(double value)
{
    const double scale = pow(10, DIGITS - 1 - floor(log10(value)));
    return round(value * scale) / scale;
}

static EpcdScenario decode(const Search *search, const gsl_vector *x, bool tidied)
{
    EpcdScenario scenario = search->start;
    const size_t n_varied = search->varies_decoys ? (size_t)scenario.mix.n_intensities : 1;
    double total = 0;
    for (size_t i = 0; i < n_varied; i++) {
        const double intensity = exp(gsl_vector_get(x, i == 0 ? 0 : 2 * i - 1));
        if (scenario.mix.intensities[i] > 0)
            scenario.mix.intensities[i] =
                CLAMP(tidied ? tidy(intensity) : intensity, LEAST_INTENSITY, MOST_INTENSITY);
        const double ratio = i == 0 ? 1 : exp(gsl_vector_get(x, 2 * i));
        scenario.mix.shares[i] = CLAMP(ratio, LEAST_SHARE, 1 / LEAST_SHARE);
        total += scenario.mix.shares[i];
    }
    if (!search->varies_decoys) {
        scenario.mix.shares[0] = search->start.mix.shares[0];
        return scenario;
    }
    scenario.mix.shares[0] = 1;
    for (size_t i = 1; i < n_varied; i++) {
        scenario.mix.shares[i] /= total;
        if (tidied)
            scenario.mix.shares[i] = fmax(LEAST_SHARE, floor(scenario.mix.shares[i] * 1000) / 1000);
        scenario.mix.shares[0] -= scenario.mix.shares[i];
    }
    return scenario;
}

static double signal_share(const EpcdScenario *scenario)
{
    return scenario->total_pulses > 0 ? scenario->mix.shares[0] : 1;
}

/* EPCD's formula hardly needs its decoys, but the monitor does. 1 if some decoy of at most half the
 * signal has the clicks to be compared with it, and less the further that is off. */
static double decoy_cover(const Search *search, const EpcdScenario *scenario)
{
    if (search->least_decoy_clicks == 0)
        return 1;
    const EpcdTable table = epcd_scenario_table(scenario);
    double cover = 0;
    bool any_lit = false;
    for (int i = 1; i < table.n_rows; i++) {
        if (table.rows[i].intensity == 0)
            continue;
        any_lit = true;
        cover = fmax(cover, fmin(1, (double)table.rows[i].clicks / search->least_decoy_clicks) *
                                fmin(1, table.rows[0].intensity / 2 / table.rows[i].intensity));
    }
    return any_lit ? cover : 1;
}

/* 1 if the monitor would pass, with a little to spare for rounding, and falling steeply if not. */
static double monitor_cover(const Search *search, const EpcdScenario *scenario)
{
    if (search->least_twofolds == 0)
        return 1;
    const EpcdTable table = epcd_scenario_table(scenario);
    return pow(fmin(1, epcd_forecast_twofolds(&table.rows[0]) / (1.01 * search->least_twofolds)),
               6);
}

static double cost(const gsl_vector *x, void *data)
{
    const Search *search = data;
    const EpcdScenario scenario = decode(search, x, false);
    if (!epcd_scenario_check(&scenario, NULL))
        return 2;
    const double margin = epcd_scenario_margin(&scenario, search->protocol);
    /* Without key, a dimmer signal would only look better for leaking less. */
    return margin > 0 ? -margin * signal_share(&scenario) * decoy_cover(search, &scenario) *
                            monitor_cover(search, &scenario)
                      : -margin / scenario.mix.intensities[0] / 1000;
}

static void choose_start(Search *search, gsl_vector *best)
{
    static const double signals[] = {0.05, 0.2, 0.5, 0.9, 1.4, 3};
    static const double decoy_ratios[] = {0.05, 0.3};
    static const double share_ratios[] = {0.1, 1};
    gsl_vector *x = gsl_vector_alloc(best->size);
    double least = HUGE_VAL;
    for (size_t trial = 0; trial < G_N_ELEMENTS(signals) * (search->varies_decoys ? 4 : 1);
         trial++) {
        const size_t variant = trial / G_N_ELEMENTS(signals);
        double intensity = signals[trial % G_N_ELEMENTS(signals)];
        gsl_vector_set(x, 0, log(intensity));
        for (size_t i = 1; i < x->size; i += 2) {
            intensity *= i == 1 ? decoy_ratios[variant % 2] : 0.6;
            gsl_vector_set(x, i, log(intensity));
            gsl_vector_set(x, i + 1, log(share_ratios[variant / 2]));
        }
        const double value = cost(x, search);
        if (value < least) {
            least = value;
            gsl_vector_memcpy(best, x);
        }
    }
    gsl_vector_free(x);
}

static EpcdOptimum evaluate(const EpcdScenario *scenario, EpcdProtocol protocol)
{
    const EpcdRate rate = epcd_scenario_forecast(scenario).protocols[protocol];
    return (EpcdOptimum){protocol, *scenario, rate, rate.rate * signal_share(scenario)};
}

EpcdOptimum epcd_optimise(const EpcdScenario *scenario, EpcdProtocol protocol,
                          GCancellable *cancellable)
{
    Search search = {*scenario, protocol, scenario->total_pulses > 0, 0, 0};
    if (protocol == EPCD_PROTOCOL_EPCD && search.varies_decoys)
        search.least_decoy_clicks = epcd_monitor_counts_to_pass(scenario->mix.n_intensities,
                                                                &EPCD_MONITOR_SETTINGS_DEFAULT);
    if (!epcd_protocol_uses_decoys(protocol)) {
        search.start.mix.n_intensities = 1;
        search.start.mix.shares[0] = 1;
    }
    if (epcd_protocol_credits_two_photons(protocol) && search.varies_decoys)
        search.least_twofolds = epcd_monitor_counts_to_pass(search.start.mix.n_intensities,
                                                            &EPCD_MONITOR_SETTINGS_DEFAULT);
    const size_t size = n_variables(&search);
    gsl_vector *x = gsl_vector_alloc(size);
    gsl_vector *steps = gsl_vector_alloc(size);
    choose_start(&search, x);
    gsl_vector_set_all(steps, 0.4);

    gsl_multimin_function function = {cost, size, &search};
    gsl_multimin_fminimizer *minimiser =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, size);
    gsl_multimin_fminimizer_set(minimiser, &function, x, steps);
    for (int step = 0; step < MAX_STEPS && !g_cancellable_is_cancelled(cancellable); step++) {
        if (gsl_multimin_fminimizer_iterate(minimiser) != GSL_SUCCESS || minimiser->size < 1e-3)
            break;
    }
    const EpcdScenario found = decode(&search, minimiser->x, true);
    gsl_multimin_fminimizer_free(minimiser);
    gsl_vector_free(steps);
    gsl_vector_free(x);

    const EpcdOptimum given = evaluate(&search.start, protocol);
    const EpcdOptimum best = epcd_scenario_check(&found, NULL) ? evaluate(&found, protocol) : given;
    return best.rate_per_pulse * decoy_cover(&search, &best.scenario) >
                   given.rate_per_pulse * decoy_cover(&search, &given.scenario)
               ? best
               : given;
}

const EpcdOptimum *epcd_optimum_better(const EpcdOptimum *first, const EpcdOptimum *second)
{
    return second->rate_per_pulse > first->rate_per_pulse ? second : first;
}

char *epcd_optimum_describe(const EpcdOptimum *optimum)
{
    const EpcdMix *mix = &optimum->scenario.mix;
    const char *name = epcd_protocol_name(optimum->protocol);
    if (optimum->rate.status == EPCD_RATE_WITHHELD)
        return g_strdup_printf(_("%s: the run is too short for the monitor to pass."), name);
    if (optimum->rate.rate == 0)
        return g_strdup_printf(_("%s: found no settings that give key."), name);
    g_autofree char *rate = epcd_format_lower_bound(optimum->rate.rate, 3);
    if (optimum->scenario.total_pulses == 0 || mix->n_intensities == 1)
        return g_strdup_printf(_("%s is best at μ = %g: %s bit/pulse."), name, mix->intensities[0],
                               rate);

    g_autofree char *decoys = epcd_mix_format_list(mix->intensities + 1, mix->n_intensities - 1);
    g_autofree char *shares = epcd_mix_format_list(mix->shares, mix->n_intensities);
    g_autofree char *speed = epcd_format_si(
        epcd_round_down(optimum->rate_per_pulse * optimum->scenario.link.pulse_rate_hz, 3), 3,
        _("bit/s"));
    return g_strdup_printf(_("%s is best at μ = %g with decoys %s and shares %s: %s bit/pulse, or "
                             "%s with no time lost in switching."),
                           name, mix->intensities[0], decoys, shares, rate, speed);
}
