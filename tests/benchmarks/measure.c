#include "tests/benchmarks/measure.h"

#include <glib.h>
#include <string.h>
#include <time.h>

/* The allocator need not put the same blocks on the same pages twice. */
#define MEMORY_SLACK_MB 2.0

double benchmark_thread_s(void)
{
    struct timespec now;
    g_assert_cmpint(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now), ==, 0);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Not from getrusage(), whose peak begins at that of the parent process. */
double benchmark_peak_mb(void)
{
    static const char label[] = "VmHWM:";
    g_autofree char *status = NULL;
    g_assert_true(g_file_get_contents("/proc/self/status", &status, NULL, NULL));
    const char *line = strstr(status, label);
    g_assert_nonnull(line);
    return g_ascii_strtod(line + strlen(label), NULL) * 1024 / 1e6;
}

void benchmark_compare_sizes(const char *label, BenchmarkCost small, BenchmarkCost large)
{
    g_print("%s: %.1f times the data takes %.1f times the time; peak memory %.1f MB, then %.1f\n",
            label, large.amount / small.amount, large.spent_s / small.spent_s, small.peak_mb,
            large.peak_mb);
    g_assert_cmpfloat(large.peak_mb, <=, small.peak_mb + MEMORY_SLACK_MB);
}
