/* The eavesdropper on the simulated channel. She counts each pulse's photons without disturbing
 * them, has a line to Bob without loss, and knows the signal's intensity but not which pulse is a
 * decoy. */
#pragma once

#include <gsl/gsl_rng.h>

#include "hardware/simulated/settings.h"

#define EPCD_SIM_MAX_PHOTONS 64

typedef struct {
    EpcdState state;
    int photons;
} EpcdSimPulse;

typedef struct {
    double transmittance;
    double single_photon_share; /* pns: how many single photons she lets through */
    /* pns-mimic: the signal's cumulative photon-number distribution, as sent and as Bob expects. */
    double sent[EPCD_SIM_MAX_PHOTONS + 1];
    double expected[EPCD_SIM_MAX_PHOTONS + 1];
} EpcdSimEve;

void epcd_sim_eve_init(EpcdSimEve *eve, const EpcdSimSettings *settings);

/* What reaches Bob's telescope of a pulse that is not empty. */
EpcdSimPulse epcd_sim_eve_pass(const EpcdSimEve *eve, EpcdAttack attack, EpcdSimPulse pulse,
                               gsl_rng *random);
