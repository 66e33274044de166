#include "ui/acquire-page.h"

#include <glib/gi18n.h>

#include "src/plot/charts.h"
#include "src/plot/format.h"
#include "src/result/wording.h"
#include "ui/event-view.h"
#include "ui/monitor-card.h"
#include "ui/plot-view.h"
#include "ui/tile.h"

#define RATE_DIGITS 3

struct _EpcdAcquirePage {
    GtkBox parent;
    GtkGrid *rate_tiles;
    GtkLabel *caption;
    EpcdMonitorCard *monitor_card;
    EpcdPlotView *key_rate_plot;
    EpcdPlotView *qber_plot;
    EpcdPlotView *timing_plot;
    EpcdEventView *events;
    GtkLabel *assumptions;
    GtkLabel *warnings;

    EpcdTile *tiles[EPCD_N_PROTOCOLS];
};

G_DEFINE_FINAL_TYPE(EpcdAcquirePage, epcd_acquire_page, GTK_TYPE_BOX)

static void show_rate(EpcdTile *tile, const EpcdResult *result, EpcdProtocol protocol)
{
    if (result == NULL) {
        epcd_tile_set_figure(tile, "—", "", "");
        epcd_tile_set_remark(tile, "", EPCD_TONE_PLAIN);
        return;
    }
    const EpcdRate *rate = &result->rates.protocols[protocol];
    const bool certified = rate->status == EPCD_RATE_CERTIFIED;
    g_autofree char *per_pulse = epcd_format_lower_bound(rate->rate, RATE_DIGITS);
    g_autofree char *per_second =
        epcd_format_si(epcd_round_down(rate->rate * result->signal_pulses_per_s, RATE_DIGITS),
                       RATE_DIGITS, _("bit/s"));
    epcd_tile_set_figure(tile, per_pulse, _("bit/pulse"), certified ? per_second : "");
    epcd_tile_set_remark(
        tile, rate->capped && certified ? _("capped") : epcd_rate_status_name(rate->status),
        certified ? EPCD_TONE_GOOD : EPCD_TONE_ATTENTION);
}

static void show_sentences(GtkLabel *label, const GPtrArray *sentences, const char *bullet)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (guint i = 0; sentences != NULL && i < sentences->len; i++)
        g_string_append_printf(text, "%s%s %s", i > 0 ? "\n" : "", bullet,
                               (const char *)sentences->pdata[i]);
    epcd_label_set(label, text->str);
    gtk_widget_set_visible(GTK_WIDGET(label), text->len > 0);
}

static const char *waiting_text(const EpcdSessionView *view)
{
    if (view->bench == NULL)
        return _("Choose a bench on the Connect page, then press Start.");
    if (epcd_bench_transmitter(view->bench) == NULL)
        return _("A tag file alone does not say what Alice sent, so it gives no key rate. For "
                 "that, pair it with her timestamps in “epcd import”.");
    return view->state == EPCD_SESSION_RUNNING ? _("Counting…") : _("Press Start.");
}

void epcd_acquire_page_update(EpcdAcquirePage *self, const EpcdSessionView *view)
{
    const EpcdResult *result = view->result;
    const bool simulated = view->bench != NULL && view->bench->simulated;
    epcd_plot_view_show(self->timing_plot, epcd_chart_arrivals(view->snapshot), simulated);
    if (!view->numbers_due)
        return;

    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++)
        show_rate(self->tiles[protocol], result, protocol);
    epcd_style_set_stale(self->rate_tiles, !view->fresh || !view->snapshot->locked);
    if (result != NULL)
        epcd_label_printf(self->caption,
                          _("Asymptotic lower bounds at confidence 1 − %g, per signal pulse. Bit/s "
                            "is the mean over the run, decoys and gaps included."),
                          result->settings.rate.epsilon);
    gtk_widget_set_visible(GTK_WIDGET(self->caption), result != NULL);
    epcd_monitor_card_update(self->monitor_card, result, waiting_text(view));
    epcd_plot_view_show(self->key_rate_plot, epcd_chart_key_rates(result), simulated);
    epcd_plot_view_show(self->qber_plot, epcd_chart_qber(result), simulated);
    show_sentences(self->warnings, result != NULL ? result->warnings : NULL, "⚠");
    show_sentences(self->assumptions, result != NULL ? result->assumptions : NULL, "•");
    epcd_event_view_update(self->events, view->log);
}

static void epcd_acquire_page_class_init(EpcdAcquirePageClass *klass)
{
    GtkWidgetClass *widget_class = GTK_WIDGET_CLASS(klass);
    g_type_ensure(EPCD_TYPE_EVENT_VIEW);
    g_type_ensure(EPCD_TYPE_MONITOR_CARD);
    g_type_ensure(EPCD_TYPE_PLOT_VIEW);
    gtk_widget_class_set_template_from_resource(widget_class,
                                                EPCD_RESOURCE_PATH "/acquire-page.ui");
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, rate_tiles);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, caption);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, monitor_card);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, key_rate_plot);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, qber_plot);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, timing_plot);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, events);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, assumptions);
    gtk_widget_class_bind_template_child(widget_class, EpcdAcquirePage, warnings);
}

static void epcd_acquire_page_init(EpcdAcquirePage *self)
{
    static const EpcdProtocol order[] = {EPCD_PROTOCOL_EPCD, EPCD_PROTOCOL_CD, EPCD_PROTOCOL_DECOY,
                                         EPCD_PROTOCOL_BB84};
    gtk_widget_init_template(GTK_WIDGET(self));
    for (size_t i = 0; i < G_N_ELEMENTS(order); i++) {
        const EpcdProtocol protocol = order[i];
        g_autofree char *title =
            epcd_style_dotted(epcd_protocol_colour(protocol), epcd_protocol_name(protocol));
        self->tiles[protocol] = epcd_tile_new(title, i == 0 ? "hero" : NULL);
        gtk_widget_set_name(GTK_WIDGET(self->tiles[protocol]), epcd_protocol_id(protocol));
        gtk_grid_attach_next_to(self->rate_tiles, GTK_WIDGET(self->tiles[protocol]), NULL,
                                GTK_POS_RIGHT, i == 0 ? 3 : 2, 1);
    }
}
