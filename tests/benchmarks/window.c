/* The real window on the paper's bench in real time: half a minute on each live page. */
#include <sys/resource.h>

#include "tests/ui/driver.h"
#include "ui/plot-view.h"
#include "ui/status.h"

#define SECONDS_A_PAGE 30

static double cpu_s(const struct rusage *usage)
{
    return (double)(usage->ru_utime.tv_sec + usage->ru_stime.tv_sec) +
           (double)(usage->ru_utime.tv_usec + usage->ru_stime.tv_usec) / 1e6;
}

static size_t plotted_points(GtkWidget *plot, double *rate)
{
    const EpcdSeries *decoy =
        epcd_plot_view_plot(EPCD_PLOT_VIEW(plot))->series->pdata[EPCD_PROTOCOL_DECOY];
    *rate = decoy->y[0];
    return decoy->n_points;
}

/* How long after a move of the fibre slider the curves against mu follow, with the bench running.
 */
static void benchmark_slider(GtkWidget *window)
{
    enum {
        N_MOVES = 20
    };
    GtkWidget *plot = driver_find(window, "mu_plot");
    driver_show_step(window, EPCD_STEP_PLAN);
    driver_wait_for_text(window, "optimum_text", "best at");
    int64_t first_us = 0;
    int64_t whole_us = 0;
    for (int km = 1; km <= N_MOVES; km++) {
        double before = 0;
        double now = 0;
        plotted_points(plot, &before);
        const int64_t start_us = g_get_monotonic_time();
        gtk_range_set_value(GTK_RANGE(driver_find(window, "distance")), km);
        while (plotted_points(plot, &now) > 0 && now == before)
            g_main_context_iteration(NULL, TRUE);
        first_us += g_get_monotonic_time() - start_us;
        while (plotted_points(plot, &now) < 100)
            g_main_context_iteration(NULL, TRUE);
        whole_us += g_get_monotonic_time() - start_us;
    }
    g_print("slider: new curves after %.0f ms, all 100 points after %.0f ms\n",
            (double)first_us / N_MOVES / 1000, (double)whole_us / N_MOVES / 1000);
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

    benchmark_slider(window);
    const EpcdSnapshot *snapshot = driver_view(window)->snapshot;
    g_print("%.2f s of tags in %.2f s; overflows: %u; losses of lock: %u; slots in gaps: "
            "%" G_GUINT64_FORMAT "\n",
            snapshot->elapsed_s, (double)(g_get_monotonic_time() - start_us) / 1e6,
            snapshot->gaps.n_overflows, snapshot->gaps.n_lock_losses, snapshot->gaps.skipped_slots);
    driver_close(window);
    return 0;
}
