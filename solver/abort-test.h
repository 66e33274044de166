/* The paper's abort test (appendix E): each observed gain and QBER must lie within Hoeffding's
 * tolerance of what the honest bench is expected to give. */
#pragma once

#include "solver/table.h"

typedef struct {
    double intensity;
    double expected_gain;
    double gain_tolerance;
    double expected_qber;
    double qber_tolerance;
    bool passed;
} EpcdAbortRow;

typedef struct {
    bool aborted;
    int n_rows;
    EpcdAbortRow rows[EPCD_TABLE_MAX_ROWS];
} EpcdAbortReport;

/* An honest run aborts, here or in a monitor that errs with `monitor_epsilon`, with probability at
 * most `completeness_error`. `observed` must hold counts, and `expected` each of its intensities.
 */
bool epcd_abort_test(const EpcdTable *observed, const EpcdTable *expected,
                     double completeness_error, double monitor_epsilon, EpcdAbortReport *report,
                     GError **error);
