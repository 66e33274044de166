/* A quick estimate, in plain doubles, of what the checker will make of some multipliers. It steers
 * the solver, and is never shown. */
#pragma once

#include "solver/problem.h"

/* Also sets the proof's cutoff, and its tangent points to the best ones. May be negative. */
double epcd_dual_bound(const EpcdProblem *problem, EpcdProof *proof);
