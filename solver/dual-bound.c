#include "solver/dual-bound.h"

#include <math.h>

#include "solver/entropy.h"

/* Taken off for rounding, relative to the summed size of all terms: about 900 units in the last
 * place, for terms made of at most some 250 rounded operations each. */
#define ROUNDING_MARGIN 1e-13

double epcd_yield_limit(const EpcdProblem *problem, int photons)
{
    double limit = 1;
    for (int i = 0; i < problem->n_constraints; i++) {
        const EpcdConstraint *constraint = &problem->constraints[i];
        const double weight = epcd_poisson(photons, constraint->intensity);
        if (weight * limit > constraint->gain.high)
            limit = constraint->gain.high / weight;
    }
    return limit;
}

/* A lower bound on weight * g_k(e) - price * e over [0, 1]. The function is convex, so the
 * tangent at any point lies below it; bisection only makes that tangent nearly flat. */
static double least_over_error_rate(int photons, double weight, double price, double *weakest)
{
    double low = 0;
    double high = 1;
    for (int step = 0; step < 50; step++) {
        const double middle = (low + high) / 2;
        if (weight * epcd_secret_fraction_slope(photons, middle) > price)
            high = middle;
        else
            low = middle;
    }
    const double point = high < 1 ? high : low;
    const double slope = weight * epcd_secret_fraction_slope(photons, point) - price;
    *weakest = point;
    return weight * epcd_secret_fraction(photons, point) - price * point +
           fmin(-slope * point, slope * (1 - point));
}

static double least_product(double multiplier, EpcdInterval range)
{
    return multiplier * (multiplier > 0 ? range.low : range.high);
}

EpcdDualBound epcd_dual_bound(const EpcdProblem *problem, const EpcdMultipliers *multipliers)
{
    EpcdDualBound bound = {0};
    double magnitude = 0;
    double gain_price[EPCD_MAX_PHOTONS + 1] = {0};
    double error_price[EPCD_MAX_PHOTONS + 1] = {0};
    double yield_limit[EPCD_MAX_PHOTONS + 1];
    for (int k = 0; k <= EPCD_MAX_PHOTONS; k++)
        yield_limit[k] = epcd_yield_limit(problem, k);

    for (int i = 0; i < problem->n_constraints; i++) {
        const EpcdConstraint *constraint = &problem->constraints[i];
        const double on_gain = multipliers->gain[i];
        const double on_errors = multipliers->error_gain[i];
        const double tail = (fmax(0, on_gain) + fmax(0, on_errors)) *
                            epcd_poisson_tail(EPCD_MAX_PHOTONS, constraint->intensity);
        bound.value += least_product(on_gain, constraint->gain) +
                       least_product(on_errors, constraint->error_gain) - tail;
        magnitude += fabs(on_gain) * constraint->gain.high +
                     fabs(on_errors) * constraint->error_gain.high + tail;

        double weight = epcd_poisson(0, constraint->intensity);
        for (int k = 0; k <= EPCD_MAX_PHOTONS; k++) {
            gain_price[k] += on_gain * weight;
            error_price[k] += on_errors * weight;
            magnitude += (fabs(on_gain) + fabs(on_errors)) * weight * yield_limit[k];
            weight *= constraint->intensity / (k + 1);
        }
    }

    /* The Lagrangian is linear in each Y_k, so it is least at Y_k = 0 or at its limit. */
    for (int k = 0; k <= EPCD_MAX_PHOTONS; k++) {
        double per_yield = -gain_price[k];
        if (k == 0) {
            per_yield -= error_price[k] / 2;
        } else if (k <= problem->credited_photons) {
            const double weight = epcd_poisson(k, problem->signal_intensity);
            per_yield += least_over_error_rate(k, weight, error_price[k], &bound.weakest_errors[k]);
            magnitude += weight * yield_limit[k];
        } else {
            per_yield -= fmax(0, error_price[k]);
        }
        bound.value += fmin(0, per_yield) * yield_limit[k];
    }

    bound.value -= ROUNDING_MARGIN * magnitude;
    if (!isfinite(bound.value))
        bound.value = -HUGE_VAL;
    return bound;
}
