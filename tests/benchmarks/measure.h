/* What the benchmarks share: the clock, and the check that cost grows no faster than the data. */
#pragma once

/* The calling thread's processor time, the kernel's share included. */
double benchmark_thread_s(void);

/* The most memory that the process has had resident. */
double benchmark_peak_mb(void);

typedef struct {
    double amount; /* of data, in any unit */
    double spent_s;
    double peak_mb;
} BenchmarkCost;

/* Prints both. Fails if the larger took more memory; times are too noisy to fail on. */
void benchmark_compare_sizes(const char *label, BenchmarkCost small, BenchmarkCost large);
