#include "solver/analytic.h"

#include <math.h>

#include "solver/entropy.h"

double epcd_analytic_one_decoy(const EpcdConstraint *signal, const EpcdConstraint *decoy)
{
    const double mu = signal->intensity;
    const double nu = decoy->intensity;
    const double square_ratio = nu * nu / (mu * mu);
    const double decoy_errors = decoy->error_gain.high * exp(nu);
    const double y0_high = 2 * decoy_errors;
    const double y1_low = mu / (mu * nu - nu * nu) *
                          (decoy->gain.low * exp(nu) - signal->gain.high * exp(mu) * square_ratio -
                           y0_high * (1 - square_ratio));
    if (y1_low <= 0)
        return 0;
    const double e1_high = fmin(0.5, decoy_errors / (y1_low * nu));
    return y1_low * epcd_poisson(1, mu) * epcd_secret_fraction(1, e1_high);
}

double epcd_beam_splitter_ceiling(const EpcdConstraint *signal, double transmittance)
{
    return signal->gain.low * exp(-signal->intensity * (1 - transmittance)) *
           epcd_secret_fraction(1, fmin(0.5, signal->qber.high));
}
