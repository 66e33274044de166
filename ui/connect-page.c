#include "ui/connect-page.h"

#include <glib/gi18n.h>

#include "hardware/transport/discovery.h"
#include "ui/tile.h"

#define N_ROLES (EPCD_N_STATES + 1)
#define SETTINGS_COLUMNS 3
#define FIRST_SIMULATION_ROW 5
#define SETTINGS_ROWS 7

struct _EpcdConnectPage {
    GtkBox parent;
    GtkContainer *instruments;
    GtkWidget *settings_card;
    GtkGrid *settings_grid;
    GtkSpinButton *signal_intensity;
    GtkEntry *decoys;
    GtkEntry *shares;
    GtkSpinButton *uncertainty;
    GtkComboBox *switching;
    GtkSpinButton *loss;
    GtkToggleButton *sync_input;
    GtkWidget *file_card;
    GtkSpinButton *pulse_rate;
    GtkGrid *channel_grid;

    EpcdTile *tiles[EPCD_N_INSTRUMENT_KINDS];
    GtkComboBoxText *channels[N_ROLES]; /* the detectors, then the sync */
    bool has_chosen_mix;                /* on the Plan page, so it is shown even with no bench */
    const EpcdBench *shown_bench;       /* only compared */
};

G_DEFINE_FINAL_TYPE(EpcdConnectPage, epcd_connect_page, GTK_TYPE_BOX)

static int32_t *role_channel(EpcdChannelMap *map, int role)
{
    return role == EPCD_SYNC ? &map->sync : &map->detectors[role];
}

static void offer_channel(GtkComboBoxText *combo, int32_t channel, int32_t chosen)
{
    g_autofree char *id = g_strdup_printf("%d", channel);
    g_autofree char *numbered = g_strdup_printf(_("Channel %d"), channel);
    const char *name = channel == EPCD_CHANNEL_NONE ? _("None") : numbered;
    gtk_combo_box_text_append(combo, id,
                              channel == EPCD_CHANNEL_IMPLIED_SYNC ? _("The file's own") : name);
    if (channel == chosen)
        gtk_combo_box_set_active_id(GTK_COMBO_BOX(combo), id);
}

static void show_file_settings(EpcdConnectPage *self, const EpcdBench *bench)
{
    const EpcdTagger *tagger = epcd_bench_tagger(bench);
    EpcdChannelMap map = bench->profile->channels;
    gtk_spin_button_set_value(self->pulse_rate, bench->profile->pulse_rate_hz / 1e6);
    for (int role = 0; role < N_ROLES; role++) {
        const int32_t chosen = *role_channel(&map, role);
        gtk_combo_box_text_remove_all(self->channels[role]);
        offer_channel(self->channels[role], EPCD_CHANNEL_NONE, chosen);
        if (tagger->sync_channel >= 0 ||
            (role == EPCD_SYNC && tagger->sync_channel != EPCD_CHANNEL_NONE))
            offer_channel(self->channels[role], tagger->sync_channel, chosen);
        for (int i = 0; i < tagger->n_inputs; i++)
            offer_channel(self->channels[role], tagger->inputs[i], chosen);
    }
}

static char *describe_reading(const EpcdSessionView *view, EpcdInstrumentKind kind)
{
    const EpcdSequencerState *sequencer = &view->run.sequencer;
    if (view->state != EPCD_SESSION_RUNNING || !view->fresh || view->run.outage[0] != '\0')
        return g_strdup("");
    if (kind == EPCD_INSTRUMENT_TRANSMITTER)
        return g_strdup_printf(_("%.1f million slots so far"), (double)sequencer->slots / 1e6);
    if (kind == EPCD_INSTRUMENT_TAGGER)
        return g_strdup_printf(_("Overflows: %u"), view->snapshot->gaps.n_overflows);
    if (kind == EPCD_INSTRUMENT_ATTENUATOR)
        return g_strdup(sequencer->phase == EPCD_PHASE_SENDING ? _("At rest") : _("Moving"));
    if (isnan(sequencer->meter_intensity))
        return g_strdup(_("Waiting for a steady beam"));
    return g_strdup_printf(_("Reads μ = %.3f"), sequencer->meter_intensity);
}

static char *describe_found(const GPtrArray *devices, EpcdInstrumentKind kind)
{
    for (guint i = 0; devices != NULL && i < devices->len; i++) {
        const EpcdDevice *device = devices->pdata[i];
        if (device->driver != NULL && epcd_driver_find(kind, device->driver, NULL) != NULL)
            return g_strdup_printf(_("Found at %s"), device->path);
    }
    return g_strdup("");
}

static void show_instrument(EpcdTile *tile, const EpcdSessionView *view, EpcdInstrumentKind kind)
{
    const EpcdInstrument *instrument = view->bench != NULL ? view->bench->instruments[kind] : NULL;
    if (instrument == NULL) {
        g_autofree char *found = describe_found(view->devices, kind);
        epcd_tile_set_figure(tile, "—", "", found);
        epcd_tile_set_remark(tile, _("not connected"), EPCD_TONE_PLAIN);
        return;
    }
    g_autofree char *reading = describe_reading(view, kind);
    epcd_tile_set_figure(tile, instrument->identity, "", reading);
    if (view->state != EPCD_SESSION_RUNNING)
        epcd_tile_set_remark(tile, _("connected"), EPCD_TONE_GOOD);
    else if (g_str_has_prefix(view->run.outage, epcd_instrument_kind_name(kind)))
        epcd_tile_set_remark(tile, _("out"), EPCD_TONE_BAD);
    else
        epcd_tile_set_remark(tile, _("running"), EPCD_TONE_GOOD);
}

void epcd_connect_page_update(EpcdConnectPage *self, const EpcdSessionView *view)
{
    const EpcdBench *bench = view->bench;
    const bool is_file = bench != NULL && epcd_bench_is_file(bench);
    if (is_file && bench != self->shown_bench)
        show_file_settings(self, bench);
    self->shown_bench = bench;

    for (EpcdInstrumentKind kind = 0; kind < EPCD_N_INSTRUMENT_KINDS; kind++)
        show_instrument(self->tiles[kind], view, kind);
    gtk_widget_set_visible(self->settings_card, bench != NULL
                                                    ? epcd_bench_transmitter(bench) != NULL
                                                    : self->has_chosen_mix);
    for (int row = FIRST_SIMULATION_ROW; row < SETTINGS_ROWS; row++) {
        for (int column = 0; column < SETTINGS_COLUMNS; column++)
            gtk_widget_set_visible(gtk_grid_get_child_at(self->settings_grid, column, row),
                                   bench != NULL && bench->simulated);
    }
    gtk_widget_set_visible(self->file_card, is_file);
    gtk_widget_set_sensitive(self->settings_card, view->state == EPCD_SESSION_READY);
    gtk_widget_set_sensitive(self->file_card, view->state == EPCD_SESSION_READY);
}

void epcd_connect_page_set_mix(EpcdConnectPage *self, const EpcdMix *mix)
{
    g_autofree char *decoys = epcd_mix_format_list(mix->intensities + 1, mix->n_intensities - 1);
    g_autofree char *shares = epcd_mix_format_list(mix->shares, mix->n_intensities);
    gtk_spin_button_set_value(self->signal_intensity, mix->intensities[0]);
    gtk_entry_set_text(self->decoys, decoys);
    gtk_entry_set_text(self->shares, shares);
    self->has_chosen_mix = true;
}

static double read_spin(GtkSpinButton *spin)
{
    gtk_spin_button_update(spin);
    return gtk_spin_button_get_value(spin);
}

bool epcd_connect_page_read(EpcdConnectPage *self, EpcdSetup *setup, GError **error)
{
    *setup = (EpcdSetup){
        .plan = EPCD_PLAN_DEFAULT,
        .transmittance = pow(10, -read_spin(self->loss) / 10),
        .sync_input = gtk_toggle_button_get_active(self->sync_input),
        .pulse_rate_hz = read_spin(self->pulse_rate) * 1e6,
    };
    for (int role = 0; role < N_ROLES; role++) {
        const char *id = gtk_combo_box_get_active_id(GTK_COMBO_BOX(self->channels[role]));
        *role_channel(&setup->channels, role) =
            id != NULL ? (int32_t)g_ascii_strtoll(id, NULL, 10) : EPCD_CHANNEL_NONE;
    }
    setup->plan.rate.intensity_uncertainty = read_spin(self->uncertainty) / 100;
    setup->plan.switching = (EpcdSwitching)gtk_combo_box_get_active(self->switching);
    return !gtk_widget_get_visible(self->settings_card) ||
           epcd_mix_parse(read_spin(self->signal_intensity), gtk_entry_get_text(self->decoys),
                          gtk_entry_get_text(self->shares), &setup->plan.mix, error);
}

static void epcd_connect_page_class_init(EpcdConnectPageClass *klass)
{
    GtkWidgetClass *widget_class = GTK_WIDGET_CLASS(klass);
    gtk_widget_class_set_template_from_resource(widget_class,
                                                EPCD_RESOURCE_PATH "/connect-page.ui");
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, instruments);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, settings_card);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, settings_grid);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, signal_intensity);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, decoys);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, shares);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, uncertainty);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, switching);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, loss);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, sync_input);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, file_card);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, pulse_rate);
    gtk_widget_class_bind_template_child(widget_class, EpcdConnectPage, channel_grid);
}

static void epcd_connect_page_init(EpcdConnectPage *self)
{
    gtk_widget_init_template(GTK_WIDGET(self));
    for (EpcdInstrumentKind kind = 0; kind < EPCD_N_INSTRUMENT_KINDS; kind++) {
        g_autofree char *title = g_markup_escape_text(epcd_instrument_kind_name(kind), -1);
        self->tiles[kind] = epcd_tile_new(title, "words");
        gtk_grid_attach(GTK_GRID(self->instruments), GTK_WIDGET(self->tiles[kind]), (int)kind % 2,
                        (int)kind / 2, 1, 1);
    }
    for (int role = 0; role < N_ROLES; role++) {
        self->channels[role] = g_object_new(GTK_TYPE_COMBO_BOX_TEXT, "visible", TRUE, NULL);
        GtkWidget *label = g_object_new(
            GTK_TYPE_LABEL, "label",
            role == EPCD_SYNC ? _("Sync") : epcd_state_name((EpcdState)role), "mnemonic-widget",
            self->channels[role], "xalign", 0.0, "visible", TRUE, NULL);
        gtk_grid_attach(self->channel_grid, label, role, 0, 1, 1);
        gtk_grid_attach(self->channel_grid, GTK_WIDGET(self->channels[role]), role, 1, 1, 1);
    }
}
