/* The scalar functions of the key-rate formula. */
#pragma once

/* h(p) in bits; 0 at both ends. */
double epcd_binary_entropy(double probability);

/* P_k(mean). */
double epcd_poisson(int photons, double mean);

/* An upper bound on the sum of P_k(mean) over k > last_photons. */
double epcd_poisson_tail(int last_photons, double mean);

/* g_k(e) = 1 - h((1 - (1 - 2e)^k) / 2): secret bits in a detected pulse of k = 1 or 2 photons.
 * Convex on [0, 1] and symmetric about 1/2. */
double epcd_secret_fraction(int photons, double error_rate);

/* The derivative of g_k, for 0 < error_rate < 1. */
double epcd_secret_fraction_slope(int photons, double error_rate);
