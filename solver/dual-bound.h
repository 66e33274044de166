/* A lower bound by weak duality. Any multipliers give a valid one, so the number that the
 * program shows does not rest on the tolerances of the solver that proposed them. */
#pragma once

#include "solver/problem.h"

typedef struct {
    double value;             /* at most the problem's minimum; may be negative */
    double weakest_errors[3]; /* for k = 1, 2: the e_k at which the Lagrangian is least */
} EpcdDualBound;

EpcdDualBound epcd_dual_bound(const EpcdProblem *problem, const EpcdMultipliers *multipliers);

/* The largest Y_k that no single constraint forbids. */
double epcd_yield_limit(const EpcdProblem *problem, int photons);
