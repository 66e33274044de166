/* The planner's plots. A sweep may be NULL for an empty one. */
#pragma once

#include "src/plan/sweep.h"
#include "src/plot/plot.h"
#include "src/result/result.h"

/* What a run gave. */
typedef struct {
    double signal_intensity;
    double efficiency; /* from Alice to a click */
    double rates[EPCD_N_PROTOCOLS];
    bool simulated;
} EpcdMeasurement;

/* False if the result has no rate to show. */
bool epcd_measurement_from_result(const EpcdResult *result, EpcdMeasurement *measurement);

/* Four protocols along the sweep, marked at the scenario's own value. Measurements appear at their
 * intensity or at the fibre length that has their loss, if the other of the two fits the sweep. */
EpcdPlot *epcd_chart_sweep(const EpcdSweep *sweep, EpcdSweepAxis axis, const EpcdScenario *scenario,
                           const GArray *measurements);

/* The decoy rate of a sweep over mu: numerical against analytic. */
EpcdPlot *epcd_chart_analytic(const EpcdSweep *sweep);
