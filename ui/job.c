#include "ui/job.h"

#include <gtk/gtk.h>

struct _EpcdJob {
    GObject parent;
    const EpcdJobKind *kind;
    GObject *owner;
    bool is_orphaned;
    gpointer data;
    GCancellable *cancellable;
    GError *error; /* the worker's, until it is over */

    GMutex mutex; /* guards the progress */
    EpcdProgress progress;
};

G_DEFINE_FINAL_TYPE(EpcdJob, epcd_job, G_TYPE_OBJECT)

static void on_owner_destroyed(EpcdJob *self)
{
    self->is_orphaned = true;
    epcd_job_cancel(self);
}

EpcdJob *epcd_job_new(const EpcdJobKind *kind, gpointer owner, gpointer data)
{
    EpcdJob *self = g_object_new(EPCD_TYPE_JOB, NULL);
    self->kind = kind;
    self->owner = g_object_ref(owner);
    self->data = data;
    if (GTK_IS_WIDGET(owner))
        g_signal_connect_object(owner, "destroy", G_CALLBACK(on_owner_destroyed), self,
                                G_CONNECT_SWAPPED);
    return self;
}

/* On the worker, like the next. */
static void take_progress(const EpcdProgress *progress, gpointer job)
{
    EpcdJob *self = job;
    g_mutex_lock(&self->mutex);
    self->progress = *progress;
    g_mutex_unlock(&self->mutex);
}

static void work(GTask *task, G_GNUC_UNUSED gpointer source, gpointer job,
                 G_GNUC_UNUSED GCancellable *cancellable)
{
    EpcdJob *self = job;
    g_task_return_boolean(
        task, self->kind->work(self->data, &(EpcdReporter){self->cancellable, take_progress, self},
                               &self->error));
}

static void on_over(G_GNUC_UNUSED GObject *source, G_GNUC_UNUSED GAsyncResult *task, gpointer job)
{
    g_autoptr(EpcdJob) self = job;
    g_signal_emit_by_name(self, "finished", self->error);
    if (self->kind->done != NULL && !self->is_orphaned)
        self->kind->done(self->owner, self->data, self->error);
    g_application_release(g_application_get_default());
}

void epcd_job_start(EpcdJob *self)
{
    /* Not the task's source object, whose last reference could then go on the worker. */
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_over, g_object_ref(self));
    g_application_hold(g_application_get_default());
    g_task_set_task_data(task, self, NULL);
    g_task_run_in_thread(task, work);
}

void epcd_job_run(const EpcdJobKind *kind, gpointer owner, gpointer data)
{
    g_autoptr(EpcdJob) job = epcd_job_new(kind, owner, data);
    epcd_job_start(job);
}

void epcd_job_cancel(EpcdJob *self)
{
    g_cancellable_cancel(self->cancellable);
}

EpcdProgress epcd_job_progress(EpcdJob *self)
{
    g_mutex_lock(&self->mutex);
    const EpcdProgress progress = self->progress;
    g_mutex_unlock(&self->mutex);
    return progress;
}

static void epcd_job_finalize(GObject *object)
{
    EpcdJob *self = EPCD_JOB(object);
    if (self->kind->free_data != NULL)
        self->kind->free_data(self->data);
    g_object_unref(self->owner);
    g_object_unref(self->cancellable);
    g_clear_error(&self->error);
    g_mutex_clear(&self->mutex);
    G_OBJECT_CLASS(epcd_job_parent_class)->finalize(object);
}

static void epcd_job_class_init(EpcdJobClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = epcd_job_finalize;
    g_signal_new("finished", EPCD_TYPE_JOB, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE, 1,
                 G_TYPE_POINTER);
}

static void epcd_job_init(EpcdJob *self)
{
    self->cancellable = g_cancellable_new();
    g_mutex_init(&self->mutex);
}
