#include "hardware/simulated/eve.h"

#include <gsl/gsl_randist.h>
#include <math.h>

static void accumulate(double mean, double *cumulative)
{
    double sum = 0;
    for (unsigned k = 0; k <= EPCD_SIM_MAX_PHOTONS; k++) {
        sum += mean > 0 ? gsl_ran_poisson_pdf(k, mean) : k == 0;
        cumulative[k] = sum;
    }
}

void epcd_sim_eve_init(EpcdSimEve *eve, const EpcdSimSettings *settings)
{
    const double mu = settings->signal_intensity;
    eve->transmittance = settings->transmittance;
    accumulate(mu, eve->sent);
    accumulate(mu * settings->transmittance, eve->expected);

    double receiver = 0;
    for (int detector = 0; detector < EPCD_N_STATES; detector++)
        receiver +=
            settings->coupling * settings->detectors[detector].efficiency / (int)EPCD_N_STATES;
    double gain_left = -expm1(-mu * settings->transmittance * receiver);
    for (int k = 2; k <= EPCD_SIM_MAX_PHOTONS; k++)
        gain_left -= (eve->sent[k] - eve->sent[k - 1]) * (1 - pow(1 - receiver, k - 1));
    const double from_all_singles = (eve->sent[1] - eve->sent[0]) * receiver;
    eve->single_photon_share = from_all_singles > 0 ? CLAMP(gain_left / from_all_singles, 0, 1) : 1;
}

static int count_survivors(int photons, double chance, gsl_rng *random)
{
    int survivors = 0;
    for (int photon = 0; photon < photons; photon++)
        survivors += gsl_rng_uniform(random) < chance;
    return survivors;
}

/* The photon number with the same quantile in the distribution that Bob expects. */
static int match_quantile(const EpcdSimEve *eve, int photons, gsl_rng *random)
{
    const double quantile = gsl_ran_flat(random, eve->sent[photons - 1], eve->sent[photons]);
    int forwarded = 0;
    while (forwarded < photons && eve->expected[forwarded] <= quantile)
        forwarded++;
    return forwarded;
}

EpcdSimPulse epcd_sim_eve_pass(const EpcdSimEve *eve, EpcdAttack attack, EpcdSimPulse pulse,
                               gsl_rng *random)
{
    switch (attack) {
    case EPCD_ATTACK_PNS:
        pulse.photons = pulse.photons > 1 ? pulse.photons - 1
                                          : count_survivors(1, eve->single_photon_share, random);
        return pulse;
    case EPCD_ATTACK_PNS_MIMIC:
        pulse.photons = match_quantile(eve, pulse.photons, random);
        return pulse;
    case EPCD_ATTACK_BEAM_SPLITTER:
        pulse.photons -= count_survivors(pulse.photons, 1 - eve->transmittance, random);
        return pulse;
    case EPCD_ATTACK_INTERCEPT_RESEND:
        /* In the wrong basis she finds, and sends on, either of its states. */
        if (gsl_rng_uniform(random) < 0.5)
            pulse.state ^= gsl_rng_uniform(random) < 0.5 ? 2 : 3;
        break;
    case EPCD_ATTACK_NONE:
    case EPCD_N_ATTACKS:
        break;
    }
    pulse.photons = count_survivors(pulse.photons, eve->transmittance, random);
    return pulse;
}
