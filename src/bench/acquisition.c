#include "src/bench/acquisition.h"

#include <glib/gi18n.h>

#include "hardware/tag-pool.h"
#include "src/analysis/analyzer.h"
#include "src/bench/certifier.h"

/* About 0.8 s of the paper's bench. */
#define POOL_BLOCKS 256
#define POOL_WAIT_US 50000
#define SNAPSHOT_INTERVAL_US 33000
#define CERTIFY_INTERVAL_US 250000
/* How far the tags may lag behind the transmitter's counter. */
#define TAGGER_LATENCY_S 0.25

typedef enum {
    MESSAGE_TAGS,
    MESSAGE_CLEAR,
    MESSAGE_END,
} MessageKind;

/* To the analysis thread, which frees it. */
typedef struct {
    MessageKind kind;
    EpcdTagBlock *block; /* from the pool; NULL if the pool was empty and the tags are lost */
    EpcdSpan span;
    EpcdSlotHint hint;
    double gate_ps;
} Message;

struct EpcdAcquisition {
    const EpcdBench *bench;
    EpcdEventLog *log;
    double pulse_rate_hz;
    GCancellable *stopping;
    EpcdTagPool *pool;
    GAsyncQueue *messages;
    GThread *tagger_thread;
    GThread *analysis_thread;

    EpcdSequencer *sequencer; /* the tagger thread's; NULL without a transmitter */
    GError *error;            /* the tagger thread's, until it is joined */
    int64_t dropped_until_ps; /* the tagger thread's; INT64_MIN if the last block was kept */
    EpcdAnalyzer *analyzer;   /* the analysis thread's */
    EpcdCertifier *certifier; /* NULL without a transmitter */

    GMutex mutex; /* guards the rest */
    EpcdAcquisitionState state;
    EpcdSnapshot *snapshot;
};

static void post(EpcdAcquisition *acquisition, Message message)
{
    g_async_queue_push(acquisition->messages, g_memdup2(&message, sizeof message));
}

static bool poll_sequencer(EpcdAcquisition *acquisition, int64_t time_ps, Message *message)
{
    EpcdSequencerState state;
    const bool ok =
        epcd_sequencer_poll(acquisition->sequencer, time_ps, &state, &acquisition->error);
    message->span = state.span;
    message->hint = (EpcdSlotHint){
        .known = state.phase != EPCD_PHASE_PREPARING,
        .time_ps = time_ps,
        .slot = state.slots,
        .uncertainty_slots = llround(TAGGER_LATENCY_S * acquisition->pulse_rate_hz),
    };
    g_mutex_lock(&acquisition->mutex);
    acquisition->state.sequencer = state;
    g_mutex_unlock(&acquisition->mutex);
    return ok && state.phase != EPCD_PHASE_DONE;
}

/* Passes one block on. Returns false when the run is over. */
static bool pump(EpcdAcquisition *acquisition, EpcdTagBlock *spare)
{
    /* A live tagger cannot wait for the pool: its tags are read and dropped, and the analysis
     * counts the hole between two blocks as a gap. */
    EpcdTagger *tagger = epcd_bench_tagger(acquisition->bench);
    Message message = {
        .kind = MESSAGE_TAGS,
        .block = epcd_tag_pool_take(acquisition->pool, tagger->live ? 0 : POOL_WAIT_US),
        .span.intensity = EPCD_INTENSITY_NONE,
    };
    if (message.block == NULL && !tagger->live)
        return true;

    EpcdTagBlock *block = message.block != NULL ? message.block : spare;
    if (tagger->read(tagger, block, &acquisition->error) != EPCD_READ_OK) {
        if (message.block != NULL)
            epcd_tag_pool_give_back(acquisition->pool, message.block);
        return false;
    }
    acquisition->dropped_until_ps = block == spare ? block->end_ps : INT64_MIN;
    const bool goes_on =
        acquisition->sequencer == NULL || poll_sequencer(acquisition, block->end_ps, &message);
    post(acquisition, message);
    return goes_on;
}

/* Only a later block shows the analysis a hole, so a run that ends in one gets an empty block. */
static void post_end_of_gap(EpcdAcquisition *acquisition)
{
    EpcdTagBlock *block = NULL;
    while (block == NULL)
        block = epcd_tag_pool_take(acquisition->pool, POOL_WAIT_US);
    block->start_ps = block->end_ps = acquisition->dropped_until_ps;
    block->n_tags = 0;
    post(acquisition,
         (Message){.kind = MESSAGE_TAGS, .block = block, .span.intensity = EPCD_INTENSITY_NONE});
}

/* The first error is the one to report. */
static GError **error_if_first(EpcdAcquisition *acquisition)
{
    return acquisition->error == NULL ? &acquisition->error : NULL;
}

static gpointer tagger_thread(gpointer data)
{
    EpcdAcquisition *acquisition = data;
    EpcdTagger *tagger = epcd_bench_tagger(acquisition->bench);
    g_autofree EpcdTagBlock *spare = g_new(EpcdTagBlock, 1);

    if (tagger->start(tagger, &acquisition->error)) {
        while (pump(acquisition, spare) && !g_cancellable_is_cancelled(acquisition->stopping))
            continue;
        if (acquisition->sequencer != NULL)
            epcd_sequencer_stop(acquisition->sequencer, error_if_first(acquisition));
        tagger->stop(tagger, error_if_first(acquisition));
    }
    if (acquisition->dropped_until_ps != INT64_MIN)
        post_end_of_gap(acquisition);
    if (tagger->warning != NULL)
        epcd_event_log_add(acquisition->log, EPCD_EVENT_WARNING, "%s", tagger->warning);
    post(acquisition, (Message){.kind = MESSAGE_END});
    return NULL;
}

static void publish(EpcdAcquisition *acquisition, bool certify)
{
    EpcdSnapshot *snapshot = epcd_analyzer_snapshot(acquisition->analyzer);
    if (certify && acquisition->certifier != NULL)
        epcd_certifier_submit(acquisition->certifier, snapshot);
    g_mutex_lock(&acquisition->mutex);
    g_clear_pointer(&acquisition->snapshot, epcd_snapshot_unref);
    acquisition->snapshot = snapshot;
    g_mutex_unlock(&acquisition->mutex);
}

static void analyse(EpcdAcquisition *acquisition, const Message *message)
{
    epcd_analyzer_add_span(acquisition->analyzer, message->span);
    if (message->block == NULL)
        return;
    if (message->hint.known)
        epcd_analyzer_set_hint(acquisition->analyzer, message->hint);
    epcd_analyzer_feed(acquisition->analyzer, message->block);
    epcd_tag_pool_give_back(acquisition->pool, message->block);
}

static gpointer analysis_thread(gpointer data)
{
    EpcdAcquisition *acquisition = data;
    int64_t published_us = 0;
    int64_t certified_us = 0;
    for (;;) {
        g_autofree Message *message = g_async_queue_pop(acquisition->messages);
        if (message->kind == MESSAGE_END)
            break;
        if (message->kind == MESSAGE_CLEAR) {
            epcd_analyzer_clear(acquisition->analyzer, message->gate_ps);
            published_us = certified_us = 0;
        } else {
            analyse(acquisition, message);
        }

        const int64_t now_us = g_get_monotonic_time();
        if (now_us - published_us >= SNAPSHOT_INTERVAL_US) {
            const bool certify = now_us - certified_us >= CERTIFY_INTERVAL_US;
            publish(acquisition, certify);
            published_us = now_us;
            certified_us = certify ? now_us : certified_us;
        }
    }

    epcd_analyzer_finish(acquisition->analyzer);
    publish(acquisition, true);
    if (acquisition->certifier != NULL)
        epcd_certifier_finish(acquisition->certifier);
    g_mutex_lock(&acquisition->mutex);
    acquisition->state.finished = true;
    g_mutex_unlock(&acquisition->mutex);
    return NULL;
}

static EpcdResultSettings result_settings(const EpcdBench *bench, const EpcdPlan *plan)
{
    EpcdResultSettings settings = {
        .rate = plan->rate,
        .monitor = EPCD_MONITOR_SETTINGS_DEFAULT,
        .simulated = bench->simulated,
        .intensities_in_blocks = plan->switching == EPCD_SWITCH_BY_WHEEL,
    };
    settings.rate.transmittance = bench->profile->transmittance;
    settings.monitor.intensity_uncertainty = plan->rate.intensity_uncertainty;
    settings.monitor.declared_transmittance = bench->profile->transmittance;
    settings.monitor.receiver_efficiency = bench->profile->receiver_efficiency;
    return settings;
}

EpcdAcquisition *epcd_acquisition_start(const EpcdBench *bench, const EpcdPlan *plan,
                                        EpcdEventLog *log, GError **error)
{
    const bool sends = epcd_bench_transmitter(bench) != NULL;
    const EpcdResultSettings for_results = result_settings(bench, plan);
    EpcdAnalysisSettings for_analysis = epcd_bench_analysis_settings(bench);
    for (int i = 0; sends && i < plan->mix.n_intensities; i++)
        for_analysis.intensities[for_analysis.n_intensities++] = plan->mix.intensities[i];
    if (!epcd_analysis_settings_check(&for_analysis, error) ||
        !epcd_rate_settings_check(&for_results.rate, error))
        return NULL;
    EpcdSequencer *sequencer = sends ? epcd_sequencer_new(bench, plan, error) : NULL;
    if (sends && sequencer == NULL)
        return NULL;

    EpcdAcquisition *acquisition = g_new0(EpcdAcquisition, 1);
    acquisition->bench = bench;
    acquisition->log = log;
    acquisition->pulse_rate_hz = for_analysis.pulse_rate_hz;
    acquisition->stopping = g_cancellable_new();
    acquisition->pool = epcd_tag_pool_new(POOL_BLOCKS);
    acquisition->messages = g_async_queue_new_full(g_free);
    acquisition->sequencer = sequencer;
    acquisition->dropped_until_ps = INT64_MIN;
    acquisition->state.has_sequencer = sends;
    if (sends) {
        for_analysis.pattern = epcd_sequencer_pattern(sequencer);
        acquisition->certifier = epcd_certifier_new(&for_results, log);
    }
    acquisition->analyzer = epcd_analyzer_new(&for_analysis, log, NULL);
    g_mutex_init(&acquisition->mutex);
    acquisition->analysis_thread = g_thread_new("analysis", analysis_thread, acquisition);
    acquisition->tagger_thread = g_thread_new("tagger", tagger_thread, acquisition);
    return acquisition;
}

void epcd_acquisition_stop(EpcdAcquisition *acquisition)
{
    g_cancellable_cancel(acquisition->stopping);
}

bool epcd_acquisition_wait(EpcdAcquisition *acquisition, GError **error)
{
    if (acquisition->tagger_thread != NULL) {
        g_thread_join(g_steal_pointer(&acquisition->tagger_thread));
        g_thread_join(g_steal_pointer(&acquisition->analysis_thread));
    }
    if (acquisition->error != NULL)
        g_propagate_error(error, g_error_copy(acquisition->error));
    return acquisition->error == NULL;
}

void epcd_acquisition_free(EpcdAcquisition *acquisition)
{
    epcd_acquisition_stop(acquisition);
    epcd_acquisition_wait(acquisition, NULL);
    g_clear_pointer(&acquisition->certifier, epcd_certifier_free);
    g_clear_pointer(&acquisition->sequencer, epcd_sequencer_free);
    g_clear_pointer(&acquisition->snapshot, epcd_snapshot_unref);
    g_clear_error(&acquisition->error);
    epcd_analyzer_free(acquisition->analyzer);
    g_async_queue_unref(acquisition->messages);
    epcd_tag_pool_free(acquisition->pool);
    g_object_unref(acquisition->stopping);
    g_mutex_clear(&acquisition->mutex);
    g_free(acquisition);
}

void epcd_acquisition_clear(EpcdAcquisition *acquisition, double gate_ps)
{
    const double widest_ps = epcd_max_gate_ps(acquisition->pulse_rate_hz);
    post(acquisition,
         (Message){.kind = MESSAGE_CLEAR, .gate_ps = CLAMP(gate_ps, EPCD_MIN_GATE_PS, widest_ps)});
}

EpcdAcquisitionState epcd_acquisition_state(EpcdAcquisition *acquisition)
{
    g_mutex_lock(&acquisition->mutex);
    const EpcdAcquisitionState state = acquisition->state;
    g_mutex_unlock(&acquisition->mutex);
    return state;
}

EpcdSnapshot *epcd_acquisition_snapshot(EpcdAcquisition *acquisition)
{
    g_mutex_lock(&acquisition->mutex);
    EpcdSnapshot *snapshot =
        acquisition->snapshot != NULL ? epcd_snapshot_ref(acquisition->snapshot) : NULL;
    g_mutex_unlock(&acquisition->mutex);
    return snapshot;
}

EpcdResult *epcd_acquisition_result(EpcdAcquisition *acquisition)
{
    return acquisition->certifier != NULL ? epcd_certifier_result(acquisition->certifier) : NULL;
}
