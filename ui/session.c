#include "ui/session.h"

#include <glib/gi18n.h>

#include "hardware/simulated/optics.h"
#include "hardware/transport/discovery.h"
#include "src/plot/plan-charts.h"

#define MAX_MEASUREMENTS 100
#define FRAME_MS 40
#define FRAMES_PER_NUMBER 6
#define STALE_AFTER_US 1500000

struct _EpcdSession {
    GObject parent;
    EpcdSessionView view;
    EpcdBench *bench;
    EpcdAcquisition *acquisition;
    EpcdSnapshot *snapshot;
    EpcdResult *result;
    char *failure;
    EpcdPlan plan;
    bool start_when_open;
    guint timer;
    guint n_frames;
    uint32_t n_clearings; /* asked for; what comes with a lower count is out of date */
};

G_DEFINE_FINAL_TYPE(EpcdSession, epcd_session, G_TYPE_OBJECT)

static void announce(EpcdSession *self, const char *signal)
{
    self->view.bench = self->bench;
    self->view.snapshot = self->snapshot;
    self->view.result = self->result;
    self->view.failure = self->failure;
    g_signal_emit_by_name(self, signal);
}

static void enter(EpcdSession *self, EpcdSessionState state)
{
    self->view.state = state;
    self->view.fresh = self->view.fresh && state >= EPCD_SESSION_RUNNING;
    self->view.numbers_due = true;
    announce(self, "changed");
}

static void remember_failure(EpcdSession *self, const char *message)
{
    g_free(self->failure);
    self->failure = g_strdup(message);
    if (message != NULL)
        epcd_event_log_add(self->view.log, EPCD_EVENT_WARNING, "%s", message);
}

void epcd_session_set_failure(EpcdSession *self, const char *message)
{
    remember_failure(self, message);
    enter(self, self->view.state);
}

static void forget_run(EpcdSession *self)
{
    g_clear_pointer(&self->snapshot, epcd_snapshot_unref);
    g_clear_pointer(&self->result, epcd_result_unref);
    self->view.run = (EpcdAcquisitionState){0};
    self->n_clearings = 0;
}

static void fetch(EpcdSession *self)
{
    /* The state first: if it says finished, what follows is final. */
    self->view.run = epcd_acquisition_state(self->acquisition);
    g_clear_pointer(&self->snapshot, epcd_snapshot_unref);
    g_clear_pointer(&self->result, epcd_result_unref);
    self->snapshot = epcd_acquisition_snapshot(self->acquisition);
    self->result = epcd_acquisition_result(self->acquisition);
    if (self->result != NULL && self->result->n_clearings < self->n_clearings &&
        !self->view.run.finished)
        g_clear_pointer(&self->result, epcd_result_unref);
    self->view.fresh =
        self->snapshot != NULL && g_get_monotonic_time() - self->snapshot->fed_us < STALE_AFTER_US;
}

static void keep_measurement(EpcdSession *self)
{
    GArray *measurements = self->view.measurements;
    EpcdMeasurement measurement;
    if (self->result != NULL && epcd_measurement_from_result(self->result, &measurement))
        g_array_append_val(measurements, measurement);
    if (measurements->len > MAX_MEASUREMENTS)
        g_array_remove_index(measurements, 0);
}

static gboolean on_frame(gpointer data)
{
    EpcdSession *self = data;
    fetch(self);
    if (!self->view.run.finished) {
        self->view.numbers_due = self->n_frames++ % FRAMES_PER_NUMBER == 0;
        announce(self, "tick");
        return G_SOURCE_CONTINUE;
    }

    g_autoptr(GError) error = NULL;
    if (epcd_acquisition_wait(self->acquisition, &error))
        epcd_event_log_add(self->view.log, EPCD_EVENT_INFO, "%s",
                           self->view.state == EPCD_SESSION_STOPPING ? _("Stopped.")
                                                                     : _("The file has ended."));
    else
        remember_failure(self, error->message);
    g_clear_pointer(&self->acquisition, epcd_acquisition_free);
    self->timer = 0;
    keep_measurement(self);
    enter(self, EPCD_SESSION_READY);
    return G_SOURCE_REMOVE;
}

static void log_attack(const EpcdSession *self)
{
    epcd_event_log_add(self->view.log, EPCD_EVENT_INFO, _("Simulated attack: %s."),
                       epcd_attack_ids[self->view.attack]);
}

static void begin_run(EpcdSession *self)
{
    g_autoptr(GError) error = NULL;
    if (self->bench->simulated)
        epcd_sim_optics_set_attack(self->bench->optics, self->view.attack);
    self->bench->profile->gate_ps = self->view.gate_ps;
    self->acquisition = epcd_acquisition_start(self->bench, &self->plan, self->view.log, &error);
    if (self->acquisition == NULL) {
        g_prefix_error(&error, "%s ", _("Cannot start:"));
        remember_failure(self, error->message);
        enter(self, EPCD_SESSION_READY);
        return;
    }
    forget_run(self);
    epcd_event_log_add(self->view.log, EPCD_EVENT_INFO, _("Started: %s."),
                       self->bench->profile->name);
    if (self->bench->simulated && self->view.attack != EPCD_ATTACK_NONE)
        log_attack(self);
    self->timer = g_timeout_add(FRAME_MS, on_frame, self);
    enter(self, EPCD_SESSION_RUNNING);
}

typedef enum {
    CONNECT_BESIDE,
    CONNECT_IN_PLACE,
    CONNECT_AND_START,
} Connection;

typedef struct {
    EpcdProfile *profile;
    EpcdBench *to_close; /* or NULL */
} Opening;

/* On a worker thread. */
static void open_bench(GTask *task, G_GNUC_UNUSED gpointer session, gpointer data,
                       G_GNUC_UNUSED GCancellable *cancellable)
{
    Opening *opening = data;
    GError *error = NULL;
    g_clear_pointer(&opening->to_close, epcd_bench_close);
    EpcdBench *bench = epcd_bench_open(opening->profile, true, &error);
    if (bench != NULL)
        g_task_return_pointer(task, bench, (GDestroyNotify)epcd_bench_close);
    else
        g_task_return_error(task, error);
}

static void on_bench_open(GObject *session, GAsyncResult *task, G_GNUC_UNUSED gpointer data)
{
    EpcdSession *self = EPCD_SESSION(session);
    g_autoptr(GError) error = NULL;
    EpcdBench *bench = g_task_propagate_pointer(G_TASK(task), &error);
    if (bench == NULL) {
        remember_failure(self, error->message);
        enter(self, self->bench != NULL ? EPCD_SESSION_READY : EPCD_SESSION_NO_BENCH);
        return;
    }
    g_clear_pointer(&self->bench, epcd_bench_close);
    self->bench = bench;
    if (self->start_when_open) {
        begin_run(self);
        return;
    }
    forget_run(self);
    self->view.gate_ps = bench->profile->gate_ps;
    remember_failure(self, epcd_bench_tagger(bench)->warning);
    enter(self, EPCD_SESSION_READY);
}

static void connect_bench(EpcdSession *self, EpcdProfile *profile, Connection connection)
{
    if (self->view.state != EPCD_SESSION_NO_BENCH && self->view.state != EPCD_SESSION_READY) {
        epcd_profile_free(profile);
        return;
    }
    Opening opening = {profile, NULL};
    if (connection == CONNECT_IN_PLACE) {
        opening.to_close = g_steal_pointer(&self->bench);
        forget_run(self);
    }
    self->start_when_open = connection == CONNECT_AND_START;
    remember_failure(self, NULL);
    enter(self, EPCD_SESSION_OPENING);
    g_autoptr(GTask) task = g_task_new(self, NULL, on_bench_open, NULL);
    g_task_set_task_data(task, g_memdup2(&opening, sizeof opening), g_free);
    g_task_run_in_thread(task, open_bench);
}

void epcd_session_use_simulated(EpcdSession *self)
{
    connect_bench(self, epcd_profile_new_simulated(g_random_int()), CONNECT_BESIDE);
}

void epcd_session_open_file(EpcdSession *self, const char *path)
{
    connect_bench(self, epcd_profile_new_for_file(path), CONNECT_BESIDE);
}

void epcd_session_connect(EpcdSession *self, EpcdProfile *profile)
{
    connect_bench(self, profile, CONNECT_IN_PLACE);
}

/* On a worker thread. */
static void find_devices(GTask *task, G_GNUC_UNUSED gpointer session, G_GNUC_UNUSED gpointer data,
                         G_GNUC_UNUSED GCancellable *cancellable)
{
    GError *error = NULL;
    GPtrArray *devices = epcd_devices_find(&error);
    if (devices != NULL)
        g_task_return_pointer(task, devices, (GDestroyNotify)g_ptr_array_unref);
    else
        g_task_return_error(task, error);
}

static void on_devices_found(GObject *session, GAsyncResult *task, G_GNUC_UNUSED gpointer data)
{
    EpcdSession *self = EPCD_SESSION(session);
    g_autoptr(GError) error = NULL;
    GPtrArray *devices = g_task_propagate_pointer(G_TASK(task), &error);
    if (devices == NULL) {
        epcd_event_log_add(self->view.log, EPCD_EVENT_WARNING, "%s", error->message);
        return;
    }
    g_clear_pointer(&self->view.devices, g_ptr_array_unref);
    self->view.devices = devices;
    enter(self, self->view.state);
}

void epcd_session_find_devices(EpcdSession *self)
{
    g_autoptr(GTask) task = g_task_new(self, NULL, on_devices_found, NULL);
    g_task_run_in_thread(task, find_devices);
}

void epcd_session_confirm_angle(EpcdSession *self)
{
    if (self->view.state == EPCD_SESSION_RUNNING && self->view.run.sequencer.asks_user)
        epcd_acquisition_confirm_angle(self->acquisition, self->view.run.sequencer.angle_deg);
}

void epcd_session_start(EpcdSession *self, const EpcdSetup *setup)
{
    if (self->view.state != EPCD_SESSION_READY)
        return;
    self->plan = setup->plan;
    if (self->bench->simulated) {
        /* The simulated optics are built anew, to the user's settings. */
        EpcdProfile *profile = epcd_profile_new_simulated(g_random_int());
        epcd_profile_set_simulated_transmittance(profile, setup->transmittance);
        profile->simulation.sync_divider = setup->sync_input ? EPCD_SIM_USUAL_SYNC_DIVIDER : 0;
        profile->simulation.signal_intensity = setup->plan.mix.intensities[0];
        connect_bench(self, profile, CONNECT_AND_START);
        return;
    }
    if (epcd_bench_is_file(self->bench)) {
        self->bench->profile->pulse_rate_hz = setup->pulse_rate_hz;
        self->bench->profile->channels = setup->channels;
        self->view.gate_ps = fmin(self->view.gate_ps, epcd_max_gate_ps(setup->pulse_rate_hz));
    } else {
        self->plan.block_s = self->bench->profile->block_s;
    }
    remember_failure(self, NULL);
    begin_run(self);
}

void epcd_session_stop(EpcdSession *self)
{
    if (self->view.state != EPCD_SESSION_RUNNING)
        return;
    epcd_acquisition_stop(self->acquisition);
    enter(self, EPCD_SESSION_STOPPING);
}

void epcd_session_set_gate(EpcdSession *self, double gate_ps)
{
    if (self->bench == NULL)
        return;
    const double widest_ps = epcd_max_gate_ps(self->bench->profile->pulse_rate_hz);
    self->view.gate_ps = CLAMP(gate_ps, EPCD_MIN_GATE_PS, widest_ps);
    if (self->view.state == EPCD_SESSION_RUNNING) {
        epcd_acquisition_clear(self->acquisition, self->view.gate_ps);
        self->n_clearings++;
        g_clear_pointer(&self->result, epcd_result_unref);
        epcd_event_log_add(self->view.log, EPCD_EVENT_INFO,
                           _("Counting afresh, with a gate of %.2f ns."),
                           self->view.gate_ps / 1000);
    }
    enter(self, self->view.state);
}

void epcd_session_set_attack(EpcdSession *self, EpcdAttack attack)
{
    self->view.attack = attack;
    if (self->view.state == EPCD_SESSION_RUNNING && self->bench->simulated) {
        epcd_sim_optics_set_attack(self->bench->optics, attack);
        log_attack(self);
    }
}

const EpcdSessionView *epcd_session_view(EpcdSession *self)
{
    return &self->view;
}

EpcdSession *epcd_session_new(void)
{
    return g_object_new(EPCD_TYPE_SESSION, NULL);
}

static void epcd_session_finalize(GObject *object)
{
    EpcdSession *self = EPCD_SESSION(object);
    g_clear_handle_id(&self->timer, g_source_remove);
    /* Waits for the lasers to go off, which takes one read of the tagger at most. */
    g_clear_pointer(&self->acquisition, epcd_acquisition_free);
    g_clear_pointer(&self->bench, epcd_bench_close);
    forget_run(self);
    epcd_event_log_free(self->view.log);
    g_array_unref(self->view.measurements);
    g_clear_pointer(&self->view.devices, g_ptr_array_unref);
    g_free(self->failure);
    G_OBJECT_CLASS(epcd_session_parent_class)->finalize(object);
}

static void epcd_session_class_init(EpcdSessionClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = epcd_session_finalize;
    g_signal_new("changed", EPCD_TYPE_SESSION, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE,
                 0);
    g_signal_new("tick", EPCD_TYPE_SESSION, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE, 0);
}

static void epcd_session_init(EpcdSession *self)
{
    self->view.log = epcd_event_log_new();
    self->view.measurements = g_array_new(false, false, sizeof(EpcdMeasurement));
    self->view.gate_ps = EPCD_DEFAULT_GATE_PS;
    self->view.numbers_due = true;
}
