/* The moment relaxation of one cell of the partition, as a semidefinite program.
 *
 * Each product e_k Y_k involves one pair of variables, so one 3 x 3 moment matrix for each k, with
 * the products of its box constraints, is already exact. */
#pragma once

#include "solver/problem.h"

/* Index 0 is for one photon, and index 1 for two. Yields are in units of their limits. */
typedef struct {
    EpcdInterval error_rates[2];
    /* The objective: the cost of Y_k, and of e_k Y_k. */
    double yield_costs[2];
    double error_costs[2];
} EpcdCell;

typedef struct {
    double yields[2];
    double error_rates[2];
    double penalty; /* the part of the objective that pays for broken constraints */
} EpcdCellPoint;

/* In the sparse SDPA format. The caller frees it. */
char *epcd_relaxation_write(const EpcdProblem *problem, const EpcdCell *cell);

int epcd_relaxation_n_variables(const EpcdProblem *problem);

EpcdCellPoint epcd_relaxation_read(const EpcdCell *cell, const double *variables);
