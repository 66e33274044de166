#include "ui/align-page.h"

#include <glib/gi18n.h>

#include "src/plot/charts.h"
#include "src/plot/format.h"
#include "src/plot/matrix.h"
#include "ui/plot-view.h"
#include "ui/tile.h"

/* Counts that took longer than this are not cleared without a question. */
#define PRECIOUS_COUNTS_S 300

struct _EpcdAlignPage {
    GtkBox parent;
    GtkContainer *count_tiles;
    EpcdPlotView *trace_plot;
    EpcdPlotView *arrival_plot;
    EpcdPlotView *coincidence_plot;
    GtkWidget *matrix;
    GtkSpinButton *gate;
    GtkWidget *clear_button;
    GtkLabel *lock_detail;

    EpcdSession *session;
    EpcdTile *tiles[EPCD_N_STATES];
    double shares[EPCD_N_STATES][EPCD_N_STATES];
    double shown_gate_ps;
    double wanted_gate_ps;
    GtkWidget *question;
};

G_DEFINE_FINAL_TYPE(EpcdAlignPage, epcd_align_page, GTK_TYPE_BOX)

static void show_detector(EpcdTile *tile, const EpcdSnapshot *snapshot, EpcdState detector)
{
    const double rate_hz = snapshot != NULL ? epcd_snapshot_rate_hz(snapshot, detector) : nan("");
    if (snapshot == NULL || isnan(rate_hz)) {
        epcd_tile_set_figure(tile, "—", "", "");
        epcd_tile_set_remark(tile, "", EPCD_TONE_PLAIN);
        return;
    }
    g_autofree char *rate = epcd_format_si(rate_hz, 3, "Hz");
    g_autofree char *peak = epcd_format_si(snapshot->rates.peak_hz[detector], 3, "Hz");
    g_autofree char *channel =
        g_strdup_printf(_("Channel %d"), snapshot->settings.channels.detectors[detector]);
    const double delay_ps = epcd_peaks_relative_delay_ps(&snapshot->lock.peaks, detector);
    g_autofree char *detail =
        isnan(delay_ps) ? g_strdup_printf(_("Peak %s"), peak)
                        : g_strdup_printf(_("Peak %s · delay %.2f ns"), peak, delay_ps / 1000);
    epcd_tile_set_figure(tile, rate, "", detail);
    epcd_tile_set_remark(tile, channel, EPCD_TONE_PLAIN);
}

static void show_lock(GtkLabel *label, const EpcdSnapshot *snapshot)
{
    if (snapshot == NULL)
        epcd_label_set(label, _("Press Start to see the clicks."));
    else if (!snapshot->locked)
        epcd_label_printf(label, _("No lock: %s."), epcd_unlocked_reason_text(snapshot->reason));
    else
        epcd_label_printf(
            label,
            snapshot->settings.channels.sync != EPCD_CHANNEL_NONE
                ? _("Locked to the sync at %.0f σ · period %.3f ps (%+.2f ppm)")
                : _("Locked to the clicks at %.0f σ · period %.3f ps (%+.2f ppm)"),
            snapshot->lock.sigmas, snapshot->lock.clock.period_ps,
            epcd_clock_offset_ppm(&snapshot->lock.clock, snapshot->settings.pulse_rate_hz));
}

static void show_numbers(EpcdAlignPage *self, const EpcdSessionView *view)
{
    const EpcdSnapshot *snapshot = view->snapshot;
    for (EpcdState detector = 0; detector < EPCD_N_STATES; detector++)
        show_detector(self->tiles[detector], snapshot, detector);
    show_lock(self->lock_detail, snapshot);
    epcd_style_set_stale(self->count_tiles, !view->fresh);

    /* The matrix needs Alice's pattern, which a file does not have. */
    gtk_widget_set_visible(self->matrix,
                           view->bench == NULL || epcd_bench_transmitter(view->bench));
    epcd_tally_click_shares(snapshot != NULL ? snapshot->tallies : NULL,
                            snapshot != NULL ? snapshot->settings.n_intensities : 0, self->shares);
    gtk_widget_queue_draw(self->matrix);

    gtk_widget_set_sensitive(GTK_WIDGET(self->gate), view->bench != NULL);
    gtk_widget_set_sensitive(self->clear_button, view->state == EPCD_SESSION_RUNNING);
    /* Only on a change, which would otherwise wipe what the user is typing. */
    if (view->gate_ps != self->shown_gate_ps) {
        self->shown_gate_ps = view->gate_ps;
        gtk_spin_button_set_value(self->gate, view->gate_ps / 1000);
    }
}

void epcd_align_page_update(EpcdAlignPage *self, const EpcdSessionView *view)
{
    const bool simulated = view->bench != NULL && view->bench->simulated;
    epcd_plot_view_show(self->trace_plot, epcd_chart_count_rates(view->snapshot), simulated);
    EpcdPlot *arrivals = epcd_chart_arrivals(view->snapshot);
    arrivals->band_has_handles = view->state == EPCD_SESSION_RUNNING;
    epcd_plot_view_show(self->arrival_plot, arrivals, simulated);
    epcd_plot_view_show(self->coincidence_plot, epcd_chart_coincidences(view->snapshot), simulated);
    if (view->numbers_due)
        show_numbers(self, view);
}

void epcd_align_page_attach(EpcdAlignPage *self, EpcdSession *session)
{
    self->session = session;
}

static gboolean on_draw_matrix(EpcdAlignPage *self, cairo_t *cr, GtkWidget *area)
{
    const EpcdPlotStyle style = epcd_style_for_plot(area);
    const double width = gtk_widget_get_allocated_width(area);
    const double height = gtk_widget_get_allocated_height(area);
    epcd_matrix_render(cr, self->shares, &style, width, height);
    gtk_render_frame(gtk_widget_get_style_context(area), cr, 0, 0, width, height);
    return GDK_EVENT_PROPAGATE;
}

static void on_answer(EpcdAlignPage *self, int response)
{
    g_clear_pointer(&self->question, gtk_widget_destroy);
    if (response == GTK_RESPONSE_ACCEPT)
        epcd_session_set_gate(self->session, self->wanted_gate_ps);
}

static void request_gate(EpcdAlignPage *self, double gate_ps)
{
    const EpcdSessionView *view = epcd_session_view(self->session);
    self->wanted_gate_ps = gate_ps;
    if (view->state != EPCD_SESSION_RUNNING || view->result == NULL ||
        view->result->counting_s < PRECIOUS_COUNTS_S) {
        epcd_session_set_gate(self->session, gate_ps);
        return;
    }
    if (self->question != NULL)
        return;
    g_autofree char *duration = epcd_format_duration(view->result->counting_s);
    self->question = gtk_message_dialog_new(
        GTK_WINDOW(gtk_widget_get_toplevel(GTK_WIDGET(self))),
        GTK_DIALOG_MODAL | GTK_DIALOG_DESTROY_WITH_PARENT, GTK_MESSAGE_QUESTION, GTK_BUTTONS_CANCEL,
        _("This clears the counts and key rates of the last %s."), duration);
    gtk_dialog_add_button(GTK_DIALOG(self->question), _("_Clear counts"), GTK_RESPONSE_ACCEPT);
    g_signal_connect_swapped(self->question, "response", G_CALLBACK(on_answer), self);
    gtk_widget_show(self->question);
}

static void on_gate_changed(EpcdAlignPage *self)
{
    const double gate_ps = gtk_spin_button_get_value(self->gate) * 1000;
    /* The field shows the gate rounded to 10 ps. */
    if (fabs(gate_ps - self->shown_gate_ps) > 5) {
        self->shown_gate_ps = gate_ps;
        request_gate(self, gate_ps);
    }
}

static void on_band_dragged(EpcdAlignPage *self, double half_width_s)
{
    request_gate(self, 10 * round(2 * half_width_s * EPCD_PS_PER_S / 10));
}

static void on_clear(EpcdAlignPage *self)
{
    request_gate(self, self->shown_gate_ps);
}

static void epcd_align_page_class_init(EpcdAlignPageClass *klass)
{
    GtkWidgetClass *widget_class = GTK_WIDGET_CLASS(klass);
    g_type_ensure(EPCD_TYPE_PLOT_VIEW);
    gtk_widget_class_set_template_from_resource(widget_class, EPCD_RESOURCE_PATH "/align-page.ui");
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, count_tiles);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, trace_plot);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, arrival_plot);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, coincidence_plot);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, matrix);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, gate);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, clear_button);
    gtk_widget_class_bind_template_child(widget_class, EpcdAlignPage, lock_detail);
    gtk_widget_class_bind_template_callback(widget_class, on_draw_matrix);
    gtk_widget_class_bind_template_callback(widget_class, on_gate_changed);
    gtk_widget_class_bind_template_callback(widget_class, on_band_dragged);
    gtk_widget_class_bind_template_callback(widget_class, on_clear);
}

static void epcd_align_page_init(EpcdAlignPage *self)
{
    gtk_widget_init_template(GTK_WIDGET(self));
    for (EpcdState detector = 0; detector < EPCD_N_STATES; detector++) {
        g_autofree char *title =
            epcd_style_dotted(epcd_state_colour(detector), epcd_state_name(detector));
        self->tiles[detector] = epcd_tile_new(title, "large");
        gtk_container_add(self->count_tiles, GTK_WIDGET(self->tiles[detector]));
    }
}
