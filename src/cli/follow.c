#include "src/cli/follow.h"

#include <glib/gi18n.h>
#include <math.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "src/cli/interrupt.h"
#include "src/cli/output-text.h"

#define POLL_INTERVAL_US 20000

static void print_events(EpcdEventLog *log, uint64_t *n_seen)
{
    g_autoptr(GArray) events = log != NULL ? epcd_event_log_read(log, n_seen) : NULL;
    for (guint i = 0; events != NULL && i < events->len; i++) {
        const EpcdEvent *event = &g_array_index(events, EpcdEvent, i);
        g_autoptr(GDateTime) time =
            g_date_time_new_from_unix_local(event->wall_time_us / G_USEC_PER_SEC);
        g_autofree char *clock = g_date_time_format(time, "%H:%M:%S");
        epcd_print_progress(1);
        g_printerr("%s %s\n", clock, event->text);
    }
}

/* Never waits. Returns false if no answer can come. */
static bool prompt(EpcdAcquisition *acquisition, const EpcdSequencerState *state, double *asked_deg)
{
    if (state->angle_deg != *asked_deg) {
        /* An Enter that was typed before the question is no answer. */
        tcflush(STDIN_FILENO, TCIFLUSH);
        epcd_print_progress(1);
        g_printerr(_("Turn the wheel to %.1f° for μ = %g, then press Enter.\n"), state->angle_deg,
                   state->intensity);
        *asked_deg = state->angle_deg;
    }
    char key = 0;
    while (key != '\n' && poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) > 0) {
        if (read(STDIN_FILENO, &key, 1) != 1)
            return false;
    }
    if (key == '\n')
        epcd_acquisition_confirm_angle(acquisition, *asked_deg);
    return true;
}

bool epcd_follow(EpcdAcquisition *acquisition, uint64_t total_pulses, EpcdEventLog *log,
                 EpcdAcquisitionState *state, GError **error)
{
    g_autoptr(EpcdInterrupt) interrupt = epcd_interrupt_new();
    uint64_t n_seen = 0;
    double asked_deg = nan("");
    bool answerable = true;
    do {
        g_usleep(POLL_INTERVAL_US);
        /* A script asked for a recording, so the run is of no use without one. */
        if (g_cancellable_is_cancelled(interrupt->cancellable) ||
            epcd_acquisition_state(acquisition).recorder.failure != NULL)
            epcd_acquisition_stop(acquisition);
        *state = epcd_acquisition_state(acquisition);
        print_events(log, &n_seen);
        if (!state->sequencer.asks_user)
            epcd_print_progress((double)state->sequencer.pulses_sent / (double)total_pulses);
        else if (answerable && !(answerable = prompt(acquisition, &state->sequencer, &asked_deg)))
            epcd_acquisition_stop(acquisition);
    } while (!state->finished);
    epcd_print_progress(1);
    if (!answerable)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_CLOSED,
                            _("the wheel is turned by hand, but the standard input has ended"));
    return answerable;
}
