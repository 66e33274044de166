/* The jobs that the window shows, and the one that has the bench. */
#include "ui/session-private.h"

void epcd_session_view_jobs(EpcdSession *self)
{
    /* The bench's comes first, since it may have a question. */
    EpcdJob *job = self->bench_job != NULL ? self->bench_job : g_queue_peek_head(&self->jobs);
    self->view.job_title = job != NULL ? g_object_get_data(G_OBJECT(job), "title") : NULL;
    self->view.job = job != NULL ? epcd_job_progress(job) : (EpcdProgress){0};
}

static void on_finished(EpcdJob *job, const GError *error, gpointer session)
{
    g_autoptr(EpcdSession) self = session;
    g_autoptr(EpcdJob) listed = job;
    g_queue_remove(&self->jobs, listed);
    if (error != NULL && !g_error_matches(error, G_IO_ERROR, G_IO_ERROR_CANCELLED)) {
        g_autofree char *message =
            g_strconcat(g_object_get_data(G_OBJECT(job), "title"), ": ", error->message, NULL);
        epcd_session_remember_failure(self, message);
    }
    if (job != self->bench_job) {
        epcd_session_enter(self, self->view.state);
        return;
    }
    self->bench_job = NULL;
    epcd_session_rest(self);
}

static void list(EpcdSession *self, const char *title, EpcdJob *job)
{
    g_object_set_data_full(G_OBJECT(job), "title", g_strdup(title), g_free);
    g_queue_push_head(&self->jobs, job);
    epcd_session_remember_failure(self, NULL);
    epcd_session_wake(self);
}

/* The session, and so the bench, lives until the job is over. */
static void start(EpcdSession *self, EpcdJob *job, EpcdSessionState state)
{
    g_signal_connect(job, "finished", G_CALLBACK(on_finished), g_object_ref(self));
    epcd_job_start(job);
    epcd_session_enter(self, state);
}

void epcd_session_show_job(EpcdSession *self, const char *title, EpcdJob *job)
{
    list(self, title, job);
    start(self, job, self->view.state);
}

bool epcd_view_can_lend_bench(const EpcdSessionView *view)
{
    const bool is_young =
        view->state == EPCD_SESSION_RUNNING && view->sweep.n_points == 0 &&
        (view->snapshot == NULL || view->snapshot->counting_s < EPCD_PRECIOUS_COUNTS_S);
    return view->bench != NULL && epcd_bench_switches_lasers(view->bench) &&
           (epcd_view_is_idle(view) || is_young);
}

void epcd_session_start_bench_job(EpcdSession *self)
{
    epcd_session_forget_run(self);
    start(self, self->bench_job, EPCD_SESSION_WORKING);
}

void epcd_session_lend_bench(EpcdSession *self, const char *title, EpcdJob *job)
{
    if (!epcd_view_can_lend_bench(&self->view)) {
        g_object_unref(job);
        return;
    }
    list(self, title, job);
    self->bench_job = job;
    if (self->acquisition != NULL)
        epcd_session_stop(self);
    else
        epcd_session_start_bench_job(self);
}

void epcd_session_cancel_job(EpcdSession *self)
{
    EpcdJob *job = self->bench_job != NULL ? self->bench_job : g_queue_peek_head(&self->jobs);
    if (job != NULL)
        epcd_job_cancel(job);
}
