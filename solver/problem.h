/* The minimisation behind every rate: the least of
 *
 *     sum over k = 1..credited_photons of  P_k(signal_intensity) Y_k g_k(e_k)
 *
 * over all yields Y_k and error rates e_k in [0, 1], e_0 = 1/2, that meet the constraints. */
#pragma once

#include "solver/table.h"

/* Photon numbers above this are bounded as a tail; at the largest intensity it weighs 1e-30. */
#define EPCD_MAX_PHOTONS 64

typedef struct {
    double signal_intensity;
    int credited_photons; /* 1 or 2 */
    int n_constraints;
    EpcdConstraint constraints[EPCD_TABLE_MAX_ROWS];
} EpcdProblem;

/* Lagrange multipliers of each constraint's Q and EQ. */
typedef struct {
    double gain[EPCD_TABLE_MAX_ROWS];
    double error_gain[EPCD_TABLE_MAX_ROWS];
} EpcdMultipliers;
