#include "src/plan/measurement.h"

#include <math.h>

/* So many that the intervals vanish, while the leak is still reckoned from counts. */
#define ENDLESS_PULSES 1e14

bool epcd_measurement_from_result(const EpcdResult *result, EpcdMeasurement *measurement)
{
    const EpcdMonitorRow *signal = &result->monitor.rows[result->monitor.signal_row];
    *measurement =
        (EpcdMeasurement){.signal_intensity = signal->intensity,
                          .intensity_uncertainty = result->settings.rate.intensity_uncertainty,
                          .efficiency = signal->efficiency,
                          .simulated = result->settings.simulated};
    bool any = false;
    for (int protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        const EpcdRate *rate = &result->rates.protocols[protocol];
        const bool stands = result->table.n_rows > 0 && (rate->status == EPCD_RATE_CERTIFIED ||
                                                         rate->status == EPCD_RATE_NO_KEY);
        measurement->rates[protocol] = measurement->estimates[protocol] =
            stands ? rate->rate : nan("");
        any |= rate->rate > 0;
    }
    return any && signal->efficiency > 0;
}

void epcd_measurement_estimate(EpcdMeasurement *measurement, const EpcdResult *result)
{
    EpcdTable table = result->table;
    for (int i = 0; i < table.n_rows; i++) {
        const EpcdTableRow row = table.rows[i];
        const uint64_t times = (uint64_t)fmax(1, ENDLESS_PULSES / (double)row.pulses);
        table.rows[i] =
            epcd_table_row_from_counts(row.intensity, times * row.pulses, times * row.clicks,
                                       times * row.sifted, (double)times * row.errors);
    }
    EpcdRateSettings settings = result->settings.rate;
    settings.intensity_uncertainty = 0;
    EpcdRates rates;
    if (table.n_rows == 0 ||
        !epcd_rates_solve(&table, &settings, EPCD_TWO_PHOTON_UNMONITORED, &rates, NULL))
        return;
    for (int protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        if (rates.protocols[protocol].rate > measurement->rates[protocol])
            measurement->estimates[protocol] = rates.protocols[protocol].rate;
    }
}
