/* The real window on the paper's bench in real time: half a minute on each live page. */
#include <sys/resource.h>

#include "tests/ui/driver.h"
#include "ui/status.h"

#define SECONDS_A_PAGE 30

static double cpu_s(const struct rusage *usage)
{
    return (double)(usage->ru_utime.tv_sec + usage->ru_stime.tv_sec) +
           (double)(usage->ru_utime.tv_usec + usage->ru_stime.tv_usec) / 1e6;
}

int main(void)
{
    driver_init();
    GtkWidget *window = driver_open();
    driver_click(window, "simulate_button");
    driver_wait_for_state(window, EPCD_SESSION_READY);
    const int64_t start_us = g_get_monotonic_time();
    driver_click(window, "run_button");
    driver_wait_for_text(driver_find(window, "epcd"), "remark", "certified");
    g_print("first certified EPCD rate: %.1f s after Start\n",
            (double)(g_get_monotonic_time() - start_us) / 1e6);

    for (int step = EPCD_STEP_ALIGN; step <= EPCD_STEP_ACQUIRE; step++) {
        struct rusage before;
        struct rusage after;
        driver_show_step(window, step);
        getrusage(RUSAGE_SELF, &before);
        driver_wait_s(SECONDS_A_PAGE);
        getrusage(RUSAGE_SELF, &after);
        g_print("%s page: %.2f cores, %ld MB resident\n",
                step == EPCD_STEP_ALIGN ? "Align" : "Acquire",
                (cpu_s(&after) - cpu_s(&before)) / SECONDS_A_PAGE, after.ru_maxrss / 1024);
    }

    const EpcdSnapshot *snapshot = driver_view(window)->snapshot;
    g_print("%.2f s of tags in %.2f s; overflows: %u; losses of lock: %u; slots in gaps: "
            "%" G_GUINT64_FORMAT "\n",
            snapshot->elapsed_s, (double)(g_get_monotonic_time() - start_us) / 1e6,
            snapshot->gaps.n_overflows, snapshot->gaps.n_lock_losses, snapshot->gaps.skipped_slots);
    driver_close(window);
    return 0;
}
