/* The cutting-plane solver. Callable from any thread: GLPK's state is made and freed within
 * each call. */
#pragma once

#include "solver/problem.h"

typedef struct {
    bool feasible;
    double lower; /* from epcd_dual_bound(), and not negative */
    double upper; /* the objective at the best point found */
    EpcdMultipliers multipliers;
    uint32_t conflict; /* if infeasible, a bit for each constraint of a minimal conflicting set */
} EpcdSolution;

bool epcd_convex_solve(const EpcdProblem *problem, EpcdSolution *solution, GError **error);
