#include "ui/vigil.h"

#include <glib/gi18n.h>

static void stay_awake(GtkWindow *window, bool awake)
{
    GtkApplication *application = GTK_APPLICATION(g_application_get_default());
    const guint cookie = GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(window), "inhibitor"));
    if (awake == (g_object_get_data(G_OBJECT(window), "awake") != NULL))
        return;
    if (cookie != 0)
        gtk_application_uninhibit(application, cookie);
    const guint renewed = awake ? gtk_application_inhibit(application, window,
                                                          GTK_APPLICATION_INHIBIT_SUSPEND |
                                                              GTK_APPLICATION_INHIBIT_LOGOUT,
                                                          _("A measurement is under way"))
                                : 0;
    g_object_set_data(G_OBJECT(window), "inhibitor", GUINT_TO_POINTER(renewed));
    g_object_set_data(G_OBJECT(window), "awake", GINT_TO_POINTER(awake));
}

static void on_changed(EpcdSession *session, GtkWindow *window)
{
    const EpcdSessionView *view = epcd_session_view(session);
    stay_awake(window, !epcd_view_is_idle(view) || view->job_title != NULL);
}

static void on_alarm(EpcdSession *session, int alarm, GtkWindow *window)
{
    const EpcdSessionView *view = epcd_session_view(session);
    GApplication *application = g_application_get_default();
    gtk_widget_error_bell(GTK_WIDGET(window));
    if (g_application_get_dbus_connection(application) == NULL)
        return;
    const bool has_ended = alarm == EPCD_N_ALARMS;
    g_autofree char *title =
        g_strdup_printf("%s: %s", view->bench->profile->name,
                        has_ended ? _("The run has failed") : epcd_alarm_name((EpcdAlarm)alarm));
    g_autofree char *id = g_strdup_printf("alarm-%d", alarm);
    g_autoptr(GNotification) notification = g_notification_new(title);
    g_notification_set_body(notification, has_ended ? view->message : view->alarms.texts[alarm]);
    g_notification_set_priority(notification, G_NOTIFICATION_PRIORITY_URGENT);
    g_application_send_notification(application, id, notification);
}

static void on_destroy(GtkWindow *window)
{
    stay_awake(window, false);
}

void epcd_vigil_keep(GtkWindow *window, EpcdSession *session)
{
    g_signal_connect_object(session, "changed", G_CALLBACK(on_changed), window, 0);
    g_signal_connect_object(session, "alarm", G_CALLBACK(on_alarm), window, 0);
    g_signal_connect(window, "destroy", G_CALLBACK(on_destroy), NULL);
}
