#include "solver/entropy.h"

#include <math.h>

double epcd_binary_entropy(double probability)
{
    if (probability <= 0 || probability >= 1)
        return 0;
    return -(probability * log(probability) + (1 - probability) * log1p(-probability)) / M_LN2;
}

double epcd_poisson(int photons, double mean)
{
    double probability = exp(-mean);
    for (int k = 1; k <= photons; k++)
        probability *= mean / k;
    return probability;
}

double epcd_poisson_tail(int last_photons, double mean)
{
    /* Successive terms fall at least by this ratio, so a geometric series covers them. */
    const double ratio = mean / (last_photons + 2);
    if (ratio >= 1)
        return 1;
    return fmin(1, epcd_poisson(last_photons + 1, mean) / (1 - ratio));
}

/* (1 - (1 - 2e)^k) / 2, written so that a tiny e keeps its digits. */
static double entropy_argument(int photons, double error_rate)
{
    return photons == 1 ? error_rate : 2 * error_rate * (1 - error_rate);
}

double epcd_secret_fraction(int photons, double error_rate)
{
    return 1 - epcd_binary_entropy(entropy_argument(photons, error_rate));
}

double epcd_secret_fraction_slope(int photons, double error_rate)
{
    const double argument = entropy_argument(photons, error_rate);
    const double inner_slope = photons == 1 ? 1 : 2 - 4 * error_rate;
    return inner_slope * log2(argument / (1 - argument));
}
