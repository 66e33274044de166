/* Closed-form privacy terms, in bits a signal pulse and before the sifting factor q. */
#pragma once

#include "solver/table.h"

/* The paper's one-decoy bound on Q_1 (1 - h(e_1)). Needs 0 < decoy < signal intensity. */
double epcd_analytic_one_decoy(const EpcdConstraint *signal, const EpcdConstraint *decoy);

/* The most that stays secret from an Eve who collects the light that the channel loses and
 * also causes the observed errors. A cap from one attack, not a proof against all. */
double epcd_beam_splitter_ceiling(const EpcdConstraint *signal, double transmittance);
