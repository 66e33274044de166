#include "ui/save.h"

#include <glib/gi18n.h>

#include "ui/choose.h"
#include "ui/job.h"

typedef struct {
    EpcdWriteFunc write;
    gpointer content;
    GDestroyNotify free_content;
    char *path;
} Saving;

static void saving_free(gpointer data)
{
    Saving *saving = data;
    saving->free_content(saving->content);
    g_free(saving->path);
    g_free(saving);
}

static bool write_file(gpointer data, G_GNUC_UNUSED const EpcdReporter *reporter, GError **error)
{
    const Saving *saving = data;
    return saving->write(saving->content, saving->path, error);
}

static void on_written(gpointer widget, G_GNUC_UNUSED gpointer data, const GError *error)
{
    GActionGroup *window = gtk_widget_get_action_group(widget, "win");
    if (error != NULL && window != NULL)
        g_action_group_activate_action(window, "report-failure",
                                       g_variant_new_string(error->message));
}

static void on_chosen(gpointer widget, const char *path)
{
    static const EpcdJobKind kind = {write_file, on_written, saving_free};
    Saving *saving = g_object_steal_data(widget, "saving");
    saving->path = g_strdup(path);
    epcd_job_run(&kind, widget, saving);
}

/* The chooser is modal, so a widget has one question open at most. */
void epcd_save_as(GtkWidget *widget, const char *suggested_name, EpcdWriteFunc write,
                  gpointer content, GDestroyNotify free_content)
{
    g_object_set_data_full(G_OBJECT(widget), "saving",
                           g_memdup2(&(Saving){write, content, free_content, NULL}, sizeof(Saving)),
                           saving_free);
    epcd_choose_path(widget, _("Save As"), GTK_FILE_CHOOSER_ACTION_SAVE, suggested_name, on_chosen);
}

static bool write_text(gconstpointer text, const char *path, GError **error)
{
    return g_file_set_contents(path, text, -1, error);
}

void epcd_save_text_as(GtkWidget *widget, const char *suggested_name, char *text)
{
    epcd_save_as(widget, suggested_name, write_text, text, g_free);
}
