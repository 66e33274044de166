#include "ui/save.h"

#include <glib/gi18n.h>

typedef struct {
    GtkWidget *widget;
    EpcdWriteFunc write;
    gpointer content;
    GDestroyNotify free_content;
    char *path;
} Job;

static void job_free(Job *job)
{
    g_object_unref(job->widget);
    job->free_content(job->content);
    g_free(job->path);
    g_free(job);
}

/* On a worker thread. */
static void write_file(GTask *task, G_GNUC_UNUSED gpointer source, gpointer data,
                       G_GNUC_UNUSED GCancellable *cancellable)
{
    const Job *job = data;
    GError *error = NULL;
    if (job->write(job->content, job->path, &error))
        g_task_return_boolean(task, TRUE);
    else
        g_task_return_error(task, error);
}

static void on_written(G_GNUC_UNUSED GObject *source, GAsyncResult *task, gpointer data)
{
    Job *job = data;
    g_autoptr(GError) error = NULL;
    GActionGroup *window = gtk_widget_get_action_group(job->widget, "win");
    if (!g_task_propagate_boolean(G_TASK(task), &error) && window != NULL)
        g_action_group_activate_action(window, "report-failure",
                                       g_variant_new_string(error->message));
    job_free(job);
    g_application_release(g_application_get_default());
}

static void on_response(GtkNativeDialog *dialog, int response, gpointer data)
{
    Job *job = data;
    if (response == GTK_RESPONSE_ACCEPT)
        job->path = gtk_file_chooser_get_filename(GTK_FILE_CHOOSER(dialog));
    g_object_unref(dialog);
    if (job->path == NULL) {
        job_free(job);
        return;
    }
    g_application_hold(g_application_get_default());
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_written, job);
    g_task_set_task_data(task, job, NULL);
    g_task_run_in_thread(task, write_file);
}

void epcd_save_as(GtkWidget *widget, const char *suggested_name, EpcdWriteFunc write,
                  gpointer content, GDestroyNotify free_content)
{
    Job *job = g_new(Job, 1);
    *job = (Job){g_object_ref(widget), write, content, free_content, NULL};
    GtkFileChooserNative *dialog =
        gtk_file_chooser_native_new(_("Save As"), GTK_WINDOW(gtk_widget_get_toplevel(widget)),
                                    GTK_FILE_CHOOSER_ACTION_SAVE, NULL, NULL);
    gtk_file_chooser_set_current_name(GTK_FILE_CHOOSER(dialog), suggested_name);
    gtk_file_chooser_set_do_overwrite_confirmation(GTK_FILE_CHOOSER(dialog), TRUE);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(dialog), TRUE);
    g_signal_connect(dialog, "response", G_CALLBACK(on_response), job);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(dialog));
}
