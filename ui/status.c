#include "ui/status.h"

#include <glib/gi18n.h>

#include "src/analysis/monitor-text.h"

/* A search that is younger than this is no problem yet. */
#define LOCK_PATIENCE_S 2.0

static char *describe_run(const EpcdSessionView *view)
{
    const EpcdSequencerState *sequencer = &view->run.sequencer;
    if (view->run.outage[0] != '\0')
        return g_strdup(_("Waiting for an instrument"));
    if (view->snapshot == NULL)
        return g_strdup(_("Starting…"));
    const long seconds = (long)view->snapshot->elapsed_s;
    g_autofree char *clock =
        g_strdup_printf("%ld:%02ld:%02ld", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if (!view->run.has_sequencer)
        return g_strdup_printf(
            epcd_bench_is_file(view->bench) ? _("Playing · %s") : _("Counting · %s"), clock);
    if (sequencer->phase != EPCD_PHASE_SENDING)
        return g_strdup_printf(_("Switching to μ = %g · %s"), sequencer->intensity, clock);
    if (sequencer->span.intensity == EPCD_INTENSITY_PER_PULSE)
        return g_strdup_printf(_("Sending all intensities at random · %s"), clock);
    return g_strdup_printf(_("Sending μ = %g · %s"), sequencer->intensity, clock);
}

char *epcd_status_activity(const EpcdSessionView *view)
{
    switch (view->state) {
    case EPCD_SESSION_NO_BENCH:
        return g_strdup(_("Not connected"));
    case EPCD_SESSION_OPENING:
        return g_strdup(_("Connecting…"));
    case EPCD_SESSION_READY:
        return g_strdup(view->snapshot != NULL ? _("Stopped; the last run is shown") : _("Ready"));
    case EPCD_SESSION_STOPPING:
        return g_strdup(_("Stopping…"));
    case EPCD_SESSION_RUNNING:
        break;
    }
    return describe_run(view);
}

static bool lacks_lock(const EpcdSnapshot *snapshot)
{
    return snapshot != NULL && !snapshot->locked && snapshot->elapsed_s > LOCK_PATIENCE_S &&
           snapshot->reason != EPCD_UNLOCKED_AFTER_VACUUM;
}

static bool monitor_failed(const EpcdResult *result)
{
    return result != NULL && result->monitor.verdict == EPCD_VERDICT_FAIL;
}

char *epcd_status_problem(const EpcdSessionView *view)
{
    const EpcdSnapshot *snapshot = view->snapshot;
    if (view->state != EPCD_SESSION_RUNNING)
        return NULL;
    if (view->run.sequencer.asks_user)
        return g_strdup_printf(_("Turn the wheel to %.1f° for μ = %g. Nothing is tallied until you "
                                 "say that it is there."),
                               view->run.sequencer.angle_deg, view->run.sequencer.intensity);
    if (view->run.outage[0] != '\0')
        return g_strdup_printf(_("The run waits, and goes on by itself once this is mended. %s"),
                               view->run.outage);
    if (snapshot == NULL)
        return NULL;
    if (!view->fresh)
        return g_strdup(_("No data is coming from the tagger, so the figures are old. Check the "
                          "tagger, or stop and start again."));
    if (lacks_lock(snapshot))
        return g_strdup_printf(
            view->run.has_sequencer
                ? _("No lock: %s. Nothing is tallied until it is back; check the beam.")
                : _("No lock: %s. For arrival times, stop and set the pulse rate on the Connect "
                    "page."),
            epcd_unlocked_reason_text(snapshot->reason));
    if (monitor_failed(view->result)) {
        g_autofree char *why = epcd_monitor_explain(&view->result->monitor, 0);
        return g_strdup_printf(_("The monitor has failed, so CD and EPCD are withheld. %s Once "
                                 "that is mended, clear the counts on the Align page."),
                               why);
    }
    if (snapshot->gaps.n_overflows > 0)
        return g_strdup_printf(_("%.3g s of tags were lost because the tagger was out, or this "
                                 "computer fell behind. They are left out of every count."),
                               snapshot->gaps.overflow_s);
    return NULL;
}

EpcdTone epcd_status_of_step(const EpcdSessionView *view, EpcdStep step)
{
    const EpcdResult *result = view->result;
    if (step == EPCD_STEP_CONNECT && view->state == EPCD_SESSION_RUNNING &&
        view->run.outage[0] != '\0')
        return EPCD_TONE_ATTENTION;
    if (step == EPCD_STEP_CONNECT)
        return view->bench != NULL ? EPCD_TONE_GOOD : EPCD_TONE_PLAIN;
    if (step == EPCD_STEP_ALIGN && lacks_lock(view->snapshot))
        return EPCD_TONE_ATTENTION;
    if (step == EPCD_STEP_ALIGN)
        return view->snapshot != NULL && view->snapshot->ever_locked ? EPCD_TONE_GOOD
                                                                     : EPCD_TONE_PLAIN;
    if (step == EPCD_STEP_PLAN || result == NULL ||
        result->monitor.verdict == EPCD_VERDICT_UNDECIDED)
        return EPCD_TONE_PLAIN;
    return result->rates.protocols[EPCD_PROTOCOL_EPCD].status == EPCD_RATE_CERTIFIED
               ? EPCD_TONE_GOOD
               : EPCD_TONE_ATTENTION;
}
