#include "src/bench/sequencer.h"

#include <glib/gi18n.h>
#include <math.h>

#define WHEEL_TOLERANCE_DEG 0.1
#define LASER_SETTLING_S 0.005
#define LEAD_OUT_MARGIN_S 0.05
#define METER_INTERVAL_S 0.25

struct EpcdSequencer {
    const EpcdBench *bench;
    EpcdPlan plan;
    EpcdTransmitterProgram program;
    double angles_deg[EPCD_MAX_INTENSITIES];
    int n_blocks; /* in one cycle: one for each intensity, or one in all with a modulator */
    uint64_t pulses_left[EPCD_MAX_INTENSITIES];

    EpcdSequencerState state;
    bool sending;
    bool lasers_on;
    bool move_begun;
    bool wheel_remembered;   /* its latest position was not read anew */
    bool wheel_astray;       /* after a fault it may pass any angle, so the lasers stay off */
    int64_t counter_read_us; /* wall clock */
    int block;
    int64_t block_end_slot;
    int64_t now_ps;
    int64_t waiting_since_ps; /* for the light to settle, or for the last tags */
    int64_t meter_read_ps;
};

static bool check_plan(const EpcdBench *bench, const EpcdPlan *plan, GError **error)
{
    const char *fault = NULL;
    const bool by_wheel = plan->switching == EPCD_SWITCH_BY_WHEEL;
    const EpcdTransmitter *transmitter = epcd_bench_transmitter(bench);
    if (by_wheel && plan->mix.n_intensities > 1 && epcd_bench_attenuator(bench) == NULL)
        fault = _("decoys need a wheel or a modulator, and the bench has no wheel");
    if (!by_wheel && (transmitter->observe != NULL || bench->profile->table != NULL))
        fault = _("a modulator needs a random pattern from our own transmitter");
    for (int i = 0; i < plan->mix.n_intensities; i++) {
        if (plan->mix.intensities[i] == 0 && transmitter->enable_lasers == NULL)
            fault = _("a vacuum decoy needs a transmitter whose lasers can be switched");
    }
    if (plan->total_pulses > 0 && plan->total_pulses < (uint64_t)plan->mix.n_intensities)
        fault = _("there are fewer pulses than intensities");
    if (!(plan->block_s > 0))
        fault = _("a block must last longer than 0 s");
    if (fault != NULL)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_ARGUMENT, fault);
    return fault == NULL && epcd_mix_check(&plan->mix, error);
}

static EpcdPattern *table_pattern(const char *letters)
{
    EpcdSymbol symbols[EPCD_MAX_TABLE_SYMBOLS];
    size_t length = 0;
    for (; letters[length] != '\0'; length++)
        symbols[length] =
            (EpcdSymbol)(EPCD_N_STATES - strlen(strchr(EPCD_STATE_LETTERS, letters[length])));
    return epcd_pattern_new_table(symbols, length);
}

static bool make_program(EpcdSequencer *sequencer, GError **error)
{
    const EpcdPlan *plan = &sequencer->plan;
    const int n_levels = plan->switching == EPCD_SWITCH_BY_MODULATOR ? plan->mix.n_intensities : 1;
    for (int level = 0; level < n_levels; level++) {
        sequencer->program.level_factors[level] =
            plan->mix.intensities[level] / plan->mix.intensities[0];
    }
    uint8_t key[EPCD_PATTERN_KEY_BYTES] = {0};
    for (size_t i = 0; i < sizeof plan->seed; i++)
        key[i] = (uint8_t)(plan->seed >> (8 * i));

    sequencer->program.pulse_rate_hz = sequencer->bench->profile->pulse_rate_hz;
    if (epcd_bench_transmitter(sequencer->bench)->observe != NULL)
        sequencer->program.pattern = epcd_pattern_new_live();
    else if (sequencer->bench->profile->table != NULL)
        sequencer->program.pattern = table_pattern(sequencer->bench->profile->table);
    else
        sequencer->program.pattern = epcd_pattern_new_random(plan->repeatable ? key : NULL,
                                                             plan->mix.shares, n_levels, error);
    return sequencer->program.pattern != NULL;
}

EpcdSequencer *epcd_sequencer_new(const EpcdBench *bench, const EpcdPlan *plan, GError **error)
{
    if (!check_plan(bench, plan, error))
        return NULL;
    g_autofree EpcdSequencer *sequencer = g_new0(EpcdSequencer, 1);
    sequencer->bench = bench;
    sequencer->plan = *plan;
    sequencer->state.span.intensity = EPCD_INTENSITY_NONE;
    sequencer->n_blocks = plan->switching == EPCD_SWITCH_BY_MODULATOR ? 1 : plan->mix.n_intensities;

    double share_so_far = 0;
    uint64_t pulses_so_far = 0;
    for (int block = 0; block < sequencer->n_blocks; block++) {
        share_so_far += plan->mix.shares[block];
        const uint64_t until =
            block == sequencer->n_blocks - 1
                ? plan->total_pulses
                : MIN(plan->total_pulses,
                      (uint64_t)round((double)plan->total_pulses * share_so_far));
        sequencer->pulses_left[block] =
            plan->total_pulses > 0 ? until - pulses_so_far : INT64_MAX / 2;
        pulses_so_far = until;
        /* No filter gives vacuum: for that the lasers go off. */
        if (plan->mix.intensities[block] > 0 && epcd_bench_attenuator(bench) != NULL &&
            !epcd_wheel_law_angle(&bench->profile->wheel, plan->mix.intensities[block],
                                  &sequencer->angles_deg[block], error))
            return NULL;
    }
    return make_program(sequencer, error) ? g_steal_pointer(&sequencer) : NULL;
}

void epcd_sequencer_free(EpcdSequencer *sequencer)
{
    epcd_pattern_unref(sequencer->program.pattern);
    g_free(sequencer);
}

EpcdPattern *epcd_sequencer_pattern(const EpcdSequencer *sequencer)
{
    return sequencer->program.pattern;
}

/* Notes what must be done again once that instrument is back. Returns false. */
static bool blame(EpcdSequencer *sequencer, EpcdInstrumentKind kind, GError **error)
{
    g_prefix_error(error, "%s: ", epcd_instrument_kind_name(kind));
    if (kind == EPCD_INSTRUMENT_TRANSMITTER)
        sequencer->sending = false;
    if (kind == EPCD_INSTRUMENT_ATTENUATOR) {
        sequencer->move_begun = false;
        sequencer->wheel_astray = true;
    }
    return false;
}

static double seconds_since(const EpcdSequencer *sequencer, int64_t time_ps)
{
    return (double)(sequencer->now_ps - time_ps) / EPCD_PS_PER_S;
}

static bool is_vacuum(const EpcdSequencer *sequencer)
{
    return sequencer->plan.mix.intensities[sequencer->block] == 0;
}

static double block_intensity(const EpcdSequencer *sequencer)
{
    const EpcdPlan *plan = &sequencer->plan;
    if (plan->switching == EPCD_SWITCH_BY_WHEEL)
        return plan->mix.intensities[sequencer->block];
    double sum = 0;
    for (int i = 0; i < plan->mix.n_intensities; i++)
        sum += plan->mix.shares[i] * plan->mix.intensities[i];
    return sum;
}

static bool read_counter(EpcdSequencer *sequencer, GError **error)
{
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    if (!sequencer->sending)
        return true;
    if (!transmitter->read_counter(transmitter, &sequencer->state.slots, error))
        return blame(sequencer, EPCD_INSTRUMENT_TRANSMITTER, error);
    sequencer->counter_read_us = g_get_monotonic_time();
    return true;
}

static bool set_lasers(EpcdSequencer *sequencer, bool on, GError **error)
{
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    if (!sequencer->sending || sequencer->lasers_on == on || transmitter->enable_lasers == NULL)
        return true;
    if (!transmitter->enable_lasers(transmitter, on ? EPCD_ALL_LASERS : 0, error))
        return blame(sequencer, EPCD_INSTRUMENT_TRANSMITTER, error);
    sequencer->lasers_on = on;
    sequencer->waiting_since_ps = sequencer->now_ps;
    return true;
}

static bool start_transmitter(EpcdSequencer *sequencer, GError **error)
{
    /* A transmitter that was out of reach may have gone on. The new numbers begin beyond any that
     * it can have sent, and so far beyond that its old pulses cannot be taken for new ones. */
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    const double unseen_s =
        (double)(g_get_monotonic_time() - sequencer->counter_read_us) / G_USEC_PER_SEC +
        4 * epcd_bench_tagger(sequencer->bench)->latency_s;
    if (sequencer->counter_read_us != 0)
        sequencer->program.first_slot =
            sequencer->state.slots + llround(1.001 * unseen_s * sequencer->program.pulse_rate_hz);
    if (!transmitter->start(transmitter, &sequencer->program, error))
        return blame(sequencer, EPCD_INSTRUMENT_TRANSMITTER, error);
    sequencer->sending = sequencer->lasers_on = true;
    sequencer->state.slots = sequencer->program.first_slot;
    sequencer->state.n_starts++;
    sequencer->counter_read_us = g_get_monotonic_time();
    return true;
}

/* No slot counts unless the wheel reads back at its angle. */
static bool check_wheel(EpcdSequencer *sequencer, bool *in_place, GError **error)
{
    EpcdAttenuator *wheel = epcd_bench_attenuator(sequencer->bench);
    const double target_deg = sequencer->angles_deg[sequencer->block];
    *in_place = true;
    sequencer->wheel_remembered = false;
    if (wheel == NULL || is_vacuum(sequencer))
        return true;

    EpcdWheelPosition position = {0};
    if ((!sequencer->move_begun && !wheel->begin_move(wheel, target_deg, error)) ||
        !wheel->read_position(wheel, &position, error))
        return blame(sequencer, EPCD_INSTRUMENT_ATTENUATOR, error);
    sequencer->move_begun = true;
    sequencer->state.angle_deg = target_deg;
    sequencer->state.asks_user = position.moving && wheel->confirm != NULL;
    sequencer->wheel_remembered = position.remembered;
    *in_place = !position.moving;
    if (*in_place && fabs(remainder(position.angle_deg - target_deg, 360)) > WHEEL_TOLERANCE_DEG) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                    _("it has not come to rest at %.2f°, and reads %.2f°"), target_deg,
                    position.angle_deg);
        return blame(sequencer, EPCD_INSTRUMENT_ATTENUATOR, error);
    }
    sequencer->wheel_astray &= !*in_place;
    return true;
}

static bool read_meter(EpcdSequencer *sequencer, double *intensity, GError **error)
{
    EpcdPowerMeter *meter = epcd_bench_power_meter(sequencer->bench);
    const EpcdProfile *profile = sequencer->bench->profile;
    double power_w = 0;
    if (meter == NULL)
        return true;
    if (!meter->read_power(meter, &power_w, error))
        return blame(sequencer, EPCD_INSTRUMENT_POWER_METER, error);
    sequencer->meter_read_ps = sequencer->now_ps;
    *intensity = power_w / (profile->meter_gain * epcd_photon_energy_j(profile->wavelength_nm) *
                            profile->pulse_rate_hz);
    return true;
}

static void begin_block(EpcdSequencer *sequencer)
{
    EpcdSequencerState *state = &sequencer->state;
    uint64_t n_slots = sequencer->pulses_left[sequencer->block];
    if (sequencer->n_blocks > 1)
        n_slots = MIN(n_slots, (uint64_t)ceil(sequencer->plan.block_s * sequencer->n_blocks *
                                              sequencer->plan.mix.shares[sequencer->block] *
                                              sequencer->program.pulse_rate_hz));
    sequencer->block_end_slot = state->slots + (int64_t)n_slots;
    state->span =
        (EpcdSpan){state->slots, state->slots,
                   sequencer->plan.switching == EPCD_SWITCH_BY_MODULATOR ? EPCD_INTENSITY_PER_PULSE
                                                                         : sequencer->block};
    sequencer->meter_read_ps = sequencer->now_ps;
    state->phase = EPCD_PHASE_SENDING;
}

/* Brings every instrument to what the next block needs, from whatever state it is in. */
static bool prepare(EpcdSequencer *sequencer, bool tagger_ready, GError **error)
{
    bool in_place = false;
    sequencer->state.intensity = block_intensity(sequencer);
    sequencer->state.meter_intensity = nan("");
    if (!read_counter(sequencer, error) ||
        !set_lasers(sequencer, !is_vacuum(sequencer) && !sequencer->wheel_astray, error) ||
        !check_wheel(sequencer, &in_place, error))
        return false;
    const bool watched = epcd_bench_transmitter(sequencer->bench)->observe != NULL;
    if (!in_place || !tagger_ready || (watched && !sequencer->sending))
        sequencer->waiting_since_ps = sequencer->now_ps;
    if (!in_place || !tagger_ready)
        return true;

    const bool starts_now = !sequencer->sending;
    if ((starts_now && !start_transmitter(sequencer, error)) ||
        !set_lasers(sequencer, !is_vacuum(sequencer), error))
        return false;
    /* A watched transmitter's counter is as late as the tags. */
    const double wait_s =
        watched ? epcd_bench_tagger(sequencer->bench)->latency_s : LASER_SETTLING_S;
    const bool from_first_slot = starts_now && !watched && !is_vacuum(sequencer);
    if (!from_first_slot && seconds_since(sequencer, sequencer->waiting_since_ps) < wait_s)
        return true;
    /* The counter comes last, so that no slot from before the read-back can count. */
    double unsteady = 0;
    if (!read_meter(sequencer, &unsteady, error) ||
        (!from_first_slot && !read_counter(sequencer, error)))
        return false;
    begin_block(sequencer);
    return true;
}

static void end_block(EpcdSequencer *sequencer)
{
    sequencer->waiting_since_ps = sequencer->now_ps;
    sequencer->state.phase = EPCD_PHASE_LEADING_OUT;
    for (int i = 1; i <= sequencer->n_blocks; i++) {
        const int next = (sequencer->block + i) % sequencer->n_blocks;
        if (sequencer->pulses_left[next] == 0)
            continue;
        sequencer->move_begun &= next == sequencer->block;
        sequencer->block = next;
        sequencer->state.phase = EPCD_PHASE_SWITCHING;
        return;
    }
}

/* The span grows only by slots after which every instrument was found well. */
static bool send(EpcdSequencer *sequencer, bool tagger_ready, GError **error)
{
    EpcdSequencerState *state = &sequencer->state;
    bool in_place = false;
    if (!read_counter(sequencer, error) || !check_wheel(sequencer, &in_place, error) ||
        (seconds_since(sequencer, sequencer->meter_read_ps) >= METER_INTERVAL_S &&
         !read_meter(sequencer, &state->meter_intensity, error)))
        return false;
    if (!in_place || !tagger_ready) {
        state->phase = EPCD_PHASE_SWITCHING;
        return true;
    }
    if (sequencer->wheel_remembered)
        return true;
    const int64_t end_slot = CLAMP(state->slots, state->span.end_slot, sequencer->block_end_slot);
    state->pulses_sent += (uint64_t)(end_slot - state->span.end_slot);
    sequencer->pulses_left[sequencer->block] -= (uint64_t)(end_slot - state->span.end_slot);
    state->span.end_slot = end_slot;
    if (end_slot == sequencer->block_end_slot)
        end_block(sequencer);
    return true;
}

/* After a last block of vacuum, light again shows whether the lock still stands. */
static bool lead_out(EpcdSequencer *sequencer, GError **error)
{
    if (seconds_since(sequencer, sequencer->waiting_since_ps) >=
        epcd_bench_tagger(sequencer->bench)->latency_s + LEAD_OUT_MARGIN_S)
        sequencer->state.phase = EPCD_PHASE_DONE;
    return read_counter(sequencer, error) && set_lasers(sequencer, true, error);
}

bool epcd_sequencer_poll(EpcdSequencer *sequencer, int64_t time_ps, bool tagger_ready,
                         EpcdSequencerState *state, GError **error)
{
    EpcdPhase *phase = &sequencer->state.phase;
    bool ok = true;
    sequencer->now_ps = time_ps;
    if (*phase == EPCD_PHASE_SENDING)
        ok = send(sequencer, tagger_ready, error);
    else if (*phase == EPCD_PHASE_LEADING_OUT)
        ok = lead_out(sequencer, error);
    else if (*phase != EPCD_PHASE_DONE)
        ok = prepare(sequencer, tagger_ready, error);

    if (*phase < EPCD_PHASE_LEADING_OUT && (!ok || *phase != EPCD_PHASE_SENDING))
        *phase = sequencer->sending ? EPCD_PHASE_SWITCHING : EPCD_PHASE_PREPARING;
    sequencer->state.sending = sequencer->sending;
    *state = sequencer->state;
    return ok;
}

bool epcd_sequencer_stop(EpcdSequencer *sequencer, GError **error)
{
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    return transmitter->stop(transmitter, error) ||
           blame(sequencer, EPCD_INSTRUMENT_TRANSMITTER, error);
}
