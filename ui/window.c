#include "ui/window.h"

#include <glib/gi18n.h>

#include "ui/acquire-page.h"
#include "ui/align-page.h"
#include "ui/choose.h"
#include "ui/connect-page.h"
#include "ui/plan-page.h"
#include "ui/profile-dialog.h"
#include "ui/sidebar.h"

struct _EpcdWindow {
    GtkApplicationWindow parent;
    GtkHeaderBar *header;
    GtkWidget *simulated_badge;
    GtkButton *run_button;
    GtkInfoBar *info_bar;
    GtkLabel *info_text;
    GtkWidget *turned_button;
    EpcdSidebar *sidebar;
    GtkStack *pages;
    EpcdConnectPage *connect_page;
    EpcdAlignPage *align_page;
    EpcdAcquirePage *acquire_page;
    EpcdPlanPage *plan_page;

    EpcdSession *session;
    EpcdSessionState shown_state;
    EpcdStep step;
    EpcdProfileDialog *profile_dialog; /* made when first asked for */
};

G_DEFINE_FINAL_TYPE(EpcdWindow, epcd_window, GTK_TYPE_APPLICATION_WINDOW)

static void enable(EpcdWindow *self, const char *action, bool enabled)
{
    g_simple_action_set_enabled(
        G_SIMPLE_ACTION(g_action_map_lookup_action(G_ACTION_MAP(self), action)), enabled);
}

static void show_problem(EpcdWindow *self, const EpcdSessionView *view)
{
    const bool asks = view->state == EPCD_SESSION_RUNNING && view->run.sequencer.asks_user;
    const bool has_failed = view->failure != NULL && !asks;
    g_autofree char *problem = has_failed ? g_strdup(view->failure) : epcd_status_problem(view);
    if (asks && !gtk_widget_get_visible(self->turned_button))
        gtk_widget_error_bell(GTK_WIDGET(self));
    gtk_widget_set_visible(self->turned_button, asks);
    gtk_widget_set_visible(GTK_WIDGET(self->info_bar), problem != NULL);
    if (problem == NULL)
        return;
    epcd_label_set(self->info_text, problem);
    gtk_info_bar_set_message_type(self->info_bar,
                                  has_failed ? GTK_MESSAGE_ERROR : GTK_MESSAGE_WARNING);
    gtk_info_bar_set_show_close_button(self->info_bar, has_failed);
}

/* Only the page in view is kept up to date. */
static void show_page(EpcdWindow *self, const EpcdSessionView *view)
{
    if (self->step == EPCD_STEP_ALIGN)
        epcd_align_page_update(self->align_page, view);
    else if (self->step == EPCD_STEP_ACQUIRE)
        epcd_acquire_page_update(self->acquire_page, view);
    else if (view->numbers_due && self->step == EPCD_STEP_PLAN)
        epcd_plan_page_update(self->plan_page, view);
    else if (view->numbers_due)
        epcd_connect_page_update(self->connect_page, view);
}

static void on_tick(EpcdWindow *self)
{
    const EpcdSessionView *view = epcd_session_view(self->session);
    show_page(self, view);
    if (!view->numbers_due)
        return;
    g_autofree char *activity = epcd_status_activity(view);
    if (g_strcmp0(activity, gtk_header_bar_get_subtitle(self->header)) != 0)
        gtk_header_bar_set_subtitle(self->header, activity);
    epcd_sidebar_update(self->sidebar, view);
    show_problem(self, view);
}

static void on_changed(EpcdWindow *self)
{
    const EpcdSessionView *view = epcd_session_view(self->session);
    const bool running = view->state >= EPCD_SESSION_RUNNING;
    const bool idle = view->state == EPCD_SESSION_NO_BENCH || view->state == EPCD_SESSION_READY;
    gtk_header_bar_set_title(self->header,
                             view->bench != NULL ? view->bench->profile->name : _("EPCD Lab"));
    gtk_widget_set_visible(self->simulated_badge, view->bench != NULL && view->bench->simulated);
    gtk_button_set_label(self->run_button, running ? _("_Stop") : _("_Start"));
    GtkStyleContext *style = gtk_widget_get_style_context(GTK_WIDGET(self->run_button));
    gtk_style_context_remove_class(style, running ? "suggested-action" : "destructive-action");
    gtk_style_context_add_class(style, running ? "destructive-action" : "suggested-action");
    enable(self, "run", view->state == EPCD_SESSION_READY || view->state == EPCD_SESSION_RUNNING);
    enable(self, "simulate", idle);
    enable(self, "open", idle);
    enable(self, "profile", idle);
    epcd_connect_page_update(self->connect_page, view);

    const bool has_started =
        view->state == EPCD_SESSION_RUNNING && self->shown_state != view->state;
    if (view->state == EPCD_SESSION_READY && self->shown_state == EPCD_SESSION_OPENING)
        gtk_widget_grab_focus(GTK_WIDGET(self->run_button));
    self->shown_state = view->state;
    if (has_started && self->step == EPCD_STEP_CONNECT && view->bench != NULL)
        epcd_sidebar_choose(self->sidebar, epcd_bench_transmitter(view->bench) != NULL
                                               ? EPCD_STEP_ACQUIRE
                                               : EPCD_STEP_ALIGN);
    on_tick(self);
}

static void on_step_chosen(EpcdWindow *self, int step)
{
    static const char *const names[EPCD_N_STEPS] = {"connect", "align", "acquire", "plan"};
    if (self->session == NULL)
        return;
    self->step = (EpcdStep)step;
    EpcdSessionView view = *epcd_session_view(self->session);
    view.numbers_due = true;
    show_page(self, &view);
    gtk_stack_set_visible_child_name(self->pages, names[step]);
}

static void on_info_closed(EpcdWindow *self)
{
    epcd_session_set_failure(self->session, NULL);
}

static void on_run(G_GNUC_UNUSED GSimpleAction *action, G_GNUC_UNUSED GVariant *parameter,
                   gpointer window)
{
    EpcdWindow *self = window;
    EpcdSetup setup;
    g_autoptr(GError) error = NULL;
    if (epcd_session_view(self->session)->state == EPCD_SESSION_RUNNING) {
        epcd_session_stop(self->session);
    } else if (epcd_connect_page_read(self->connect_page, &setup, &error)) {
        epcd_session_start(self->session, &setup);
    } else {
        g_prefix_error(&error, "%s ", _("Cannot start:"));
        epcd_session_set_failure(self->session, error->message);
    }
}

static void on_simulate(G_GNUC_UNUSED GSimpleAction *action, G_GNUC_UNUSED GVariant *parameter,
                        gpointer window)
{
    epcd_session_use_simulated(EPCD_WINDOW(window)->session);
}

static void on_profile(G_GNUC_UNUSED GSimpleAction *action, G_GNUC_UNUSED GVariant *parameter,
                       gpointer window)
{
    EpcdWindow *self = window;
    if (self->profile_dialog == NULL)
        self->profile_dialog = epcd_profile_dialog_new(window, self->session);
    gtk_window_present(GTK_WINDOW(self->profile_dialog));
}

void epcd_window_open(EpcdWindow *self, const char *path)
{
    epcd_sidebar_choose(self->sidebar, EPCD_STEP_CONNECT);
    if (g_str_has_suffix(path, ".bench")) {
        on_profile(NULL, NULL, self);
        epcd_profile_dialog_load(self->profile_dialog, path);
    } else {
        epcd_session_open_file(self->session, path);
    }
}

static void on_open(G_GNUC_UNUSED GSimpleAction *action, G_GNUC_UNUSED GVariant *parameter,
                    gpointer window)
{
    epcd_choose_path(window, _("Open a Time-Tag File"), GTK_FILE_CHOOSER_ACTION_OPEN,
                     (EpcdChosenFunc)epcd_window_open);
}

static void on_wheel_turned(G_GNUC_UNUSED GSimpleAction *action, G_GNUC_UNUSED GVariant *parameter,
                            gpointer window)
{
    epcd_session_confirm_angle(EPCD_WINDOW(window)->session);
}

static void on_step(G_GNUC_UNUSED GSimpleAction *action, GVariant *step, gpointer window)
{
    epcd_sidebar_choose(EPCD_WINDOW(window)->sidebar, (EpcdStep)g_variant_get_int32(step));
}

static void on_report_failure(G_GNUC_UNUSED GSimpleAction *action, GVariant *message,
                              gpointer window)
{
    epcd_session_set_failure(EPCD_WINDOW(window)->session, g_variant_get_string(message, NULL));
}

static void on_settings_chosen(EpcdWindow *self, const EpcdMix *mix)
{
    epcd_connect_page_set_mix(self->connect_page, mix);
    epcd_sidebar_choose(self->sidebar, EPCD_STEP_CONNECT);
}

EpcdWindow *epcd_window_new(GtkApplication *application)
{
    static const char *const shortcuts[][2] = {
        {"win.run", "F5"},          {"win.open", "<Primary>o"}, {"win.step(0)", "<Alt>1"},
        {"win.step(1)", "<Alt>2"},  {"win.step(2)", "<Alt>3"},  {"win.step(3)", "<Alt>4"},
        {"win.wheel-turned", "F9"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(shortcuts); i++)
        gtk_application_set_accels_for_action(application, shortcuts[i][0],
                                              (const char *const[]){shortcuts[i][1], NULL});
    return g_object_new(EPCD_TYPE_WINDOW, "application", application, NULL);
}

EpcdSession *epcd_window_session(EpcdWindow *self)
{
    return self->session;
}

static void epcd_window_dispose(GObject *object)
{
    EpcdWindow *self = EPCD_WINDOW(object);
    /* A field that loses the focus as the window goes may still send a command. */
    gtk_window_set_focus(GTK_WINDOW(self), NULL);
    if (self->session != NULL)
        g_signal_handlers_disconnect_by_data(self->session, self);
    if (self->profile_dialog != NULL)
        gtk_widget_destroy(GTK_WIDGET(g_steal_pointer(&self->profile_dialog)));
    g_clear_object(&self->session);
    G_OBJECT_CLASS(epcd_window_parent_class)->dispose(object);
}

static void epcd_window_class_init(EpcdWindowClass *klass)
{
    GtkWidgetClass *widget_class = GTK_WIDGET_CLASS(klass);
    G_OBJECT_CLASS(klass)->dispose = epcd_window_dispose;
    g_type_ensure(EPCD_TYPE_SIDEBAR);
    g_type_ensure(EPCD_TYPE_CONNECT_PAGE);
    g_type_ensure(EPCD_TYPE_ALIGN_PAGE);
    g_type_ensure(EPCD_TYPE_ACQUIRE_PAGE);
    g_type_ensure(EPCD_TYPE_PLAN_PAGE);
    gtk_widget_class_set_template_from_resource(widget_class, EPCD_RESOURCE_PATH "/window.ui");
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, header);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, simulated_badge);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, run_button);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, info_bar);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, info_text);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, turned_button);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, sidebar);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, pages);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, connect_page);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, align_page);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, acquire_page);
    gtk_widget_class_bind_template_child(widget_class, EpcdWindow, plan_page);
    gtk_widget_class_bind_template_callback(widget_class, on_settings_chosen);
    gtk_widget_class_bind_template_callback(widget_class, on_step_chosen);
    gtk_widget_class_bind_template_callback(widget_class, on_info_closed);
}

static void epcd_window_init(EpcdWindow *self)
{
    static const GActionEntry actions[] = {
        {.name = "run", .activate = on_run},
        {.name = "simulate", .activate = on_simulate},
        {.name = "open", .activate = on_open},
        {.name = "profile", .activate = on_profile},
        {.name = "wheel-turned", .activate = on_wheel_turned},
        {.name = "step", .activate = on_step, .parameter_type = "i"},
        {.name = "report-failure", .activate = on_report_failure, .parameter_type = "s"},
    };
    gtk_widget_init_template(GTK_WIDGET(self));
    g_action_map_add_action_entries(G_ACTION_MAP(self), actions, G_N_ELEMENTS(actions), self);

    self->session = epcd_session_new();
    g_signal_connect_swapped(self->session, "changed", G_CALLBACK(on_changed), self);
    g_signal_connect_swapped(self->session, "tick", G_CALLBACK(on_tick), self);
    epcd_align_page_attach(self->align_page, self->session);
    epcd_acquire_page_attach(self->acquire_page, self->session);
    epcd_sidebar_choose(self->sidebar, EPCD_STEP_CONNECT);
    epcd_session_find_devices(self->session);
    on_changed(self);
}
