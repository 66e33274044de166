#include "solver/problem.h"

#include <math.h>

#include "solver/entropy.h"

static EpcdInterval intensity_range(const EpcdCertificate *certificate, int table_row)
{
    const double intensity = certificate->table.rows[table_row].intensity;
    const double uncertainty = certificate->settings.intensity_uncertainty;
    return (EpcdInterval){intensity * (1 - uncertainty), intensity * (1 + uncertainty)};
}

static void fill_weights(EpcdInterval mean, int cutoff, EpcdInterval *weights)
{
    double at_low = exp(-mean.low);
    double at_high = exp(-mean.high);
    for (int k = 0; k <= cutoff; k++) {
        const bool peaks_inside = mean.low < k && k < mean.high;
        weights[k] = (EpcdInterval){fmin(at_low, at_high),
                                    peaks_inside ? epcd_poisson(k, k) : fmax(at_low, at_high)};
        at_low *= mean.low / (k + 1);
        at_high *= mean.high / (k + 1);
    }
}

static void complete_row(EpcdProblem *problem, const EpcdCertificate *certificate,
                         EpcdProblemRow *row)
{
    const EpcdRowIntervals *intervals = &certificate->intervals[row->table_row];
    const EpcdInterval mean = intensity_range(certificate, row->table_row);
    const double tail = epcd_poisson_tail(problem->cutoff, mean.high);
    row->limits[EPCD_SIDE_GAIN_LOW] = intervals->gain.low - tail;
    row->limits[EPCD_SIDE_GAIN_HIGH] = intervals->gain.high;
    row->limits[EPCD_SIDE_ERRORS_LOW] = intervals->gain.low * intervals->qber.low - tail;
    row->limits[EPCD_SIDE_ERRORS_HIGH] = intervals->gain.high * intervals->qber.high;

    fill_weights(mean, problem->cutoff, row->weights);
    for (int k = 0; k <= problem->cutoff; k++) {
        if (row->weights[k].low * problem->yield_limits[k] > intervals->gain.high)
            problem->yield_limits[k] = intervals->gain.high / row->weights[k].low;
    }
}

void epcd_problem_init(EpcdProblem *problem, const EpcdCertificate *certificate, uint32_t rows,
                       int credited_photons, double tail_share)
{
    problem->credited_photons = credited_photons;
    problem->cutoff = 2;
    problem->n_rows = 0;
    for (int i = 0; i < certificate->table.n_rows; i++) {
        if (!(rows & (1U << i)))
            continue;
        EpcdProblemRow *row = &problem->rows[problem->n_rows++];
        const double gain = certificate->intervals[i].gain.high;
        row->table_row = i;
        row->unit = gain > 1e-20 ? gain : 1;
        while (problem->cutoff < EPCD_MAX_PHOTONS &&
               epcd_poisson_tail(problem->cutoff, intensity_range(certificate, i).high) >
                   tail_share * row->unit)
            problem->cutoff++;
    }

    for (int k = 0; k <= problem->cutoff; k++)
        problem->yield_limits[k] = 1;
    for (int i = 0; i < problem->n_rows; i++)
        complete_row(problem, certificate, &problem->rows[i]);

    EpcdInterval signal[G_N_ELEMENTS(problem->signal_weights)];
    fill_weights(intensity_range(certificate, epcd_table_signal_row(&certificate->table)), 2,
                 signal);
    for (size_t k = 0; k < G_N_ELEMENTS(signal); k++)
        problem->signal_weights[k] = signal[k].low;
    const double most = epcd_problem_worth(problem, 1) + epcd_problem_worth(problem, 2);
    problem->objective_unit = most > 1e-30 ? most : 1;
}

void epcd_problem_init_for(EpcdProblem *problem, const EpcdCertificate *certificate,
                           EpcdProtocol protocol, double tail_share)
{
    const uint32_t rows = epcd_protocol_uses_decoys(protocol)
                              ? UINT32_MAX
                              : 1U << epcd_table_signal_row(&certificate->table);
    epcd_problem_init(problem, certificate, rows,
                      epcd_protocol_credits_two_photons(protocol) ? 2 : 1, tail_share);
}
