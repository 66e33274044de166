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
    if (response == GTK_RESPONSE_ACCEPT && path != NULL && gtk_widget_get_realized(widget))
        question->chosen(widget, path);
}

/* No filter: files are recognised by their content, whatever their names. */
void epcd_choose_path(GtkWidget *widget, const char *title, GtkFileChooserAction action,
                      EpcdChosenFunc chosen)
{
    GtkFileChooserNative *dialog = gtk_file_chooser_native_new(
        title, GTK_WINDOW(gtk_widget_get_toplevel(widget)), action, NULL, NULL);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(dialog), TRUE);
    g_signal_connect(dialog, "response", G_CALLBACK(on_response),
                     g_memdup2(&(Question){g_object_ref(widget), chosen}, sizeof(Question)));
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(dialog));
}
