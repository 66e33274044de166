/* The checker. It calls no solver, shares no arithmetic with one, and rounds outward. Its input
 * must have passed epcd_table_append() and epcd_rate_settings_check(). Any thread. */
#pragma once

#include "solver/certificate.h"

/* In bits a signal pulse, each rounded to the side that gives less key. */
typedef struct {
    double privacy_term;
    double leak;
    double formula_rate; /* their difference */
    double ceiling;      /* not negative; NAN if the transmittance is unknown */
    double rate;         /* not negative; for CD and EPCD, not above the ceiling */
} EpcdProvenRate;

/* Whether a probability lies beyond `end` with a chance of at most `epsilon` / `n_ends`. */
bool epcd_check_interval_end(double successes, uint64_t trials, double end, bool is_high,
                             double epsilon, int n_ends, EpcdBoundKind kind);

/* Whether the intervals follow from the table. The error names the first row that fails. */
bool epcd_check_intervals(const EpcdCertificate *certificate, GError **error);

/* What follows from the intervals. A proof that is malformed, or absent, proves a privacy term
 * of 0. */
EpcdProvenRate epcd_check_rate(const EpcdCertificate *certificate, EpcdProtocol protocol);
