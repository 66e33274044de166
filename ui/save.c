#include "ui/plot-export.h"

#include <glib/gi18n.h>

typedef struct {
    EpcdPlotView *view;
    EpcdPlot *plot;
    EpcdViewport viewport;
    EpcdExportFormat format;
    char *path;
} Job;

static void job_free(Job *job)
{
    g_object_unref(job->view);
    epcd_plot_unref(job->plot);
    g_free(job->path);
    g_free(job);
}

/* On a worker thread. */
static void write_file(GTask *task, G_GNUC_UNUSED gpointer source, gpointer data,
                       G_GNUC_UNUSED GCancellable *cancellable)
{
    const Job *job = data;
    GError *error = NULL;
    if (epcd_plot_export(job->plot, &job->viewport, job->format, job->path, &error))
        g_task_return_boolean(task, TRUE);
    else
        g_task_return_error(task, error);
}

static void on_written(G_GNUC_UNUSED GObject *source, GAsyncResult *task, gpointer data)
{
    Job *job = data;
    g_autoptr(GError) error = NULL;
    if (!g_task_propagate_boolean(G_TASK(task), &error))
        g_signal_emit_by_name(job->view, "export-failed", error->message);
    job_free(job);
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
    g_autoptr(GTask) task = g_task_new(NULL, NULL, on_written, job);
    g_task_set_task_data(task, job, NULL);
    g_task_run_in_thread(task, write_file);
}

void epcd_plot_export_ask(EpcdPlotView *view, EpcdPlot *plot, const EpcdViewport *viewport,
                          EpcdExportFormat format)
{
    static const char *const endings[] = {
        [EPCD_EXPORT_PNG] = ".png", [EPCD_EXPORT_SVG] = ".svg", [EPCD_EXPORT_CSV] = ".csv"};
    Job *job = g_new(Job, 1);
    *job = (Job){g_object_ref(view), epcd_plot_ref(plot), *viewport, format, NULL};

    GtkFileChooserNative *dialog = gtk_file_chooser_native_new(
        _("Export Plot"), GTK_WINDOW(gtk_widget_get_toplevel(GTK_WIDGET(view))),
        GTK_FILE_CHOOSER_ACTION_SAVE, NULL, NULL);
    g_autofree char *name = g_strconcat(plot->title, endings[format], NULL);
    gtk_file_chooser_set_current_name(GTK_FILE_CHOOSER(dialog), name);
    gtk_file_chooser_set_do_overwrite_confirmation(GTK_FILE_CHOOSER(dialog), TRUE);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(dialog), TRUE);
    g_signal_connect(dialog, "response", G_CALLBACK(on_response), job);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(dialog));
}
