#include "ui/choose.h"

typedef struct {
    GtkWidget *widget;
    EpcdChosenFunc chosen;
} Question;

static void on_response(GtkNativeDialog *dialog, int response, gpointer data)
{
    g_autofree Question *question = data;
    g_autoptr(GtkWidget) widget = question->widget;
    g_autofree char *path = gtk_file_chooser_get_filename(GTK_FILE_CHOOSER(dialog));
    g_object_unref(dialog);
    if (response == GTK_RESPONSE_ACCEPT && path != NULL &&
        gtk_widget_get_realized(gtk_widget_get_toplevel(widget)))
        question->chosen(widget, path);
}

/* No filter: files are recognised by their content, whatever their names. */
void epcd_choose_path(GtkWidget *widget, const char *title, GtkFileChooserAction action,
                      const char *suggested_name, EpcdChosenFunc chosen)
{
    GtkFileChooserNative *dialog = gtk_file_chooser_native_new(
        title, GTK_WINDOW(gtk_widget_get_toplevel(widget)), action, NULL, NULL);
    if (suggested_name != NULL) {
        g_autofree char *name = g_strdelimit(g_strdup(suggested_name), "/:", '-');
        gtk_file_chooser_set_current_name(GTK_FILE_CHOOSER(dialog), name);
    }
    gtk_file_chooser_set_do_overwrite_confirmation(GTK_FILE_CHOOSER(dialog), TRUE);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(dialog), TRUE);
    g_signal_connect(dialog, "response", G_CALLBACK(on_response),
                     g_memdup2(&(Question){g_object_ref(widget), chosen}, sizeof(Question)));
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(dialog));
}

typedef struct {
    GtkWidget *widget; /* in the dialog's parent, with which the dialog goes */
    void (*confirmed)(gpointer widget);
} Confirmation;

static void on_answer(GtkWidget *dialog, int response, gpointer data)
{
    const Confirmation confirmation = *(Confirmation *)data;
    gtk_widget_destroy(dialog);
    if (response == GTK_RESPONSE_ACCEPT)
        confirmation.confirmed(confirmation.widget);
}

void epcd_confirm(GtkWidget *widget, const char *question, const char *verb,
                  void (*confirmed)(gpointer widget))
{
    GtkWidget *dialog =
        gtk_message_dialog_new(GTK_WINDOW(gtk_widget_get_toplevel(widget)),
                               GTK_DIALOG_MODAL | GTK_DIALOG_DESTROY_WITH_PARENT,
                               GTK_MESSAGE_QUESTION, GTK_BUTTONS_CANCEL, "%s", question);
    Confirmation *confirmation =
        g_memdup2(&(Confirmation){widget, confirmed}, sizeof(Confirmation));
    gtk_dialog_add_button(GTK_DIALOG(dialog), verb, GTK_RESPONSE_ACCEPT);
    gtk_dialog_set_default_response(GTK_DIALOG(dialog), GTK_RESPONSE_CANCEL);
    g_object_set_data_full(G_OBJECT(dialog), "confirmation", confirmation, g_free);
    g_signal_connect(dialog, "response", G_CALLBACK(on_answer), confirmation);
    gtk_widget_show(dialog);
}
