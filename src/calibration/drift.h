/* Holds the power meter's readings during a run against the intensities that the rates assume. */
#pragma once

#include <stdint.h>

typedef struct {
    double allowed;     /* by the rates, or by the meter's noise */
    double unexplained; /* even by the meter's own uncertainty */
    double warned;
    double sum;
    uint64_t n_readings;
    const char *objection; /* why no rate may stand, from now on; or NULL. Static */
} EpcdDriftWatch;

EpcdDriftWatch epcd_drift_watch_new(double intensity_uncertainty, double meter_uncertainty);

/* `drift` is relative, or NAN. Returns a warning, which the caller frees, or NULL. */
char *epcd_drift_watch_add(EpcdDriftWatch *watch, double drift);
