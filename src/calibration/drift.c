#include "src/calibration/drift.h"

#include <glib/gi18n.h>
#include <math.h>

#define METER_NOISE 0.02

EpcdDriftWatch epcd_drift_watch_new(double intensity_uncertainty, double meter_uncertainty)
{
    return (EpcdDriftWatch){.allowed = fmax(METER_NOISE, intensity_uncertainty),
                            .unexplained = intensity_uncertainty + meter_uncertainty + METER_NOISE};
}

char *epcd_drift_watch_add(EpcdDriftWatch *watch, double drift)
{
    if (isnan(drift))
        return NULL;
    /* By the run's mean, so that a glitch does not cost a night. */
    watch->sum += fabs(drift);
    if (watch->sum > watch->unexplained * (double)++watch->n_readings)
        watch->objection = _("The power meter contradicts the stated intensities. Calibrate, and "
                             "start a new run.");
    if (fabs(drift) <= fmax(watch->allowed, 2 * watch->warned))
        return NULL;
    watch->warned = fabs(drift);
    return g_strdup_printf(
        _("The power meter has read μ %+.1f%% off its stated value, which is more "
          "than the rates allow for."),
        100 * drift);
}
