/* What was observed at each intensity, and the constraints that follow from it. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "solver/interval.h"

#define EPCD_TABLE_MAX_ROWS 32
#define EPCD_MAX_INTENSITY 10.0
#define EPCD_MAX_COUNT UINT64_C(1000000000000000)

#define EPCD_SOLVER_ERROR (epcd_solver_error_quark())
GQuark epcd_solver_error_quark(void);

typedef enum {
    EPCD_SOLVER_ERROR_INVALID,  /* the input makes no sense */
    EPCD_SOLVER_ERROR_NUMERIC,  /* the linear program could not be solved */
    EPCD_SOLVER_ERROR_CHILD,    /* CSDP is missing, or has crashed */
    EPCD_SOLVER_ERROR_UNPROVEN, /* a certificate claims more than it proves */
} EpcdSolverError;

typedef struct {
    double intensity; /* mean photon number */
    double gain;
    double qber;
    uint64_t pulses; /* 0: gain and qber are taken as exact */
    uint64_t clicks;
    uint64_t sifted;
    double errors; /* a double click in the sifted arm counts as a half */
} EpcdTableRow;

/* Rows stand in any order; the largest intensity is the signal. */
typedef struct {
    int n_rows;
    EpcdTableRow rows[EPCD_TABLE_MAX_ROWS];
} EpcdTable;

typedef struct {
    EpcdInterval gain;
    EpcdInterval qber;
} EpcdRowIntervals;

EpcdTableRow epcd_table_row_from_counts(double intensity, uint64_t pulses, uint64_t clicks,
                                        uint64_t sifted, double errors);

/* Checks `row` by itself and against the rows before it, then adds it. */
bool epcd_table_append(EpcdTable *table, const EpcdTableRow *row, GError **error);

int epcd_table_signal_row(const EpcdTable *table);

/* `q`, or less if the counts show that fewer of the signal's photons were sifted. */
double epcd_table_sifting_factor(const EpcdTable *table, double q);

/* Fills in each row's intervals, as wide as the checker wants them. All of them hold together with
 * probability 1 - `epsilon`. */
void epcd_table_intervals(const EpcdTable *table, double epsilon, EpcdBoundKind kind,
                          EpcdRowIntervals *intervals);
