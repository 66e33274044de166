#include "src/bench/sequencer.h"

#include <glib/gi18n.h>
#include <math.h>

#define WHEEL_TIMEOUT_S 60.0
#define WHEEL_TOLERANCE_DEG 0.1
#define LASER_SETTLING_S 0.005
#define LEAD_OUT_S 0.3
#define METER_INTERVAL_S 0.25

struct EpcdSequencer {
    const EpcdBench *bench;
    EpcdPlan plan;
    EpcdTransmitterProgram program;
    double angles_deg[EPCD_MAX_INTENSITIES];
    int n_blocks; /* in one cycle: one for each intensity, or one in all with a modulator */
    uint64_t pulses_left[EPCD_MAX_INTENSITIES];

    EpcdSequencerState state;
    bool polled;
    int block;
    int64_t block_end_slot;
    int64_t now_ps;
    int64_t phase_began_ps;
    int64_t meter_read_ps;
};

static bool check_plan(const EpcdBench *bench, const EpcdPlan *plan, GError **error)
{
    const char *fault = NULL;
    if (epcd_bench_attenuator(bench) == NULL)
        fault = _("the bench has no wheel to set the intensity with");
    if (plan->total_pulses > 0 && plan->total_pulses < (uint64_t)plan->mix.n_intensities)
        fault = _("there are fewer pulses than intensities");
    if (!(plan->block_s > 0))
        fault = _("a block must last longer than 0 s");
    if (fault != NULL)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_ARGUMENT, fault);
    return fault == NULL && epcd_mix_check(&plan->mix, error);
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
    sequencer->program.pattern =
        epcd_pattern_new_random(plan->repeatable ? key : NULL, plan->mix.shares, n_levels, error);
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
        if (plan->mix.intensities[block] > 0 &&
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

static bool blame(EpcdInstrumentKind kind, GError **error)
{
    g_prefix_error(error, "%s: ", epcd_instrument_kind_name(kind));
    return false;
}

static double seconds_since(const EpcdSequencer *sequencer, int64_t time_ps)
{
    return (double)(sequencer->now_ps - time_ps) / EPCD_PS_PER_S;
}

static void enter(EpcdSequencer *sequencer, EpcdPhase phase)
{
    sequencer->state.phase = phase;
    sequencer->phase_began_ps = sequencer->now_ps;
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

static bool begin_switch(EpcdSequencer *sequencer, EpcdPhase phase, GError **error)
{
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    EpcdAttenuator *wheel = epcd_bench_attenuator(sequencer->bench);
    enter(sequencer, phase);
    sequencer->state.intensity = block_intensity(sequencer);
    sequencer->state.meter_intensity = nan("");
    if (phase == EPCD_PHASE_SWITCHING &&
        !transmitter->enable_lasers(transmitter, is_vacuum(sequencer) ? 0 : EPCD_ALL_LASERS, error))
        return blame(EPCD_INSTRUMENT_TRANSMITTER, error);
    if (!is_vacuum(sequencer) &&
        !wheel->begin_move(wheel, sequencer->angles_deg[sequencer->block], error))
        return blame(EPCD_INSTRUMENT_ATTENUATOR, error);
    return true;
}

/* No slot counts until the wheel has been read back at its angle. */
static bool check_settled(EpcdSequencer *sequencer, bool *settled, GError **error)
{
    const double waited_s = seconds_since(sequencer, sequencer->phase_began_ps);
    *settled = waited_s >= LASER_SETTLING_S;
    if (is_vacuum(sequencer))
        return true;

    EpcdAttenuator *wheel = epcd_bench_attenuator(sequencer->bench);
    EpcdWheelPosition position;
    if (!wheel->read_position(wheel, &position, error))
        return blame(EPCD_INSTRUMENT_ATTENUATOR, error);
    const double target_deg = sequencer->angles_deg[sequencer->block];
    const bool astray = fabs(remainder(position.angle_deg - target_deg, 360)) > WHEEL_TOLERANCE_DEG;
    if (position.moving ? waited_s > WHEEL_TIMEOUT_S : astray) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                    _("it has not come to rest at %.2f°, and reads %.2f°"), target_deg,
                    position.angle_deg);
        return blame(EPCD_INSTRUMENT_ATTENUATOR, error);
    }
    *settled = *settled && !position.moving;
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
    enter(sequencer, EPCD_PHASE_SENDING);
}

static bool read_counter(EpcdSequencer *sequencer, GError **error)
{
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    return transmitter->read_counter(transmitter, &sequencer->state.slots, error) ||
           blame(EPCD_INSTRUMENT_TRANSMITTER, error);
}

static bool wait_for_wheel(EpcdSequencer *sequencer, GError **error)
{
    bool settled = false;
    if (!check_settled(sequencer, &settled, error))
        return false;
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    if (sequencer->state.phase == EPCD_PHASE_SWITCHING) {
        /* After the read-back, so that no slot from before it can count. */
        if (!read_counter(sequencer, error))
            return false;
    } else if (settled && !transmitter->start(transmitter, &sequencer->program, error)) {
        return blame(EPCD_INSTRUMENT_TRANSMITTER, error);
    }
    if (settled)
        begin_block(sequencer);
    return true;
}

static bool read_meter(EpcdSequencer *sequencer, GError **error)
{
    EpcdPowerMeter *meter = epcd_bench_power_meter(sequencer->bench);
    if (meter == NULL || seconds_since(sequencer, sequencer->meter_read_ps) < METER_INTERVAL_S)
        return true;
    sequencer->meter_read_ps = sequencer->now_ps;
    double power_w = 0;
    if (!meter->read_power(meter, &power_w, error))
        return blame(EPCD_INSTRUMENT_POWER_METER, error);
    const EpcdProfile *profile = sequencer->bench->profile;
    sequencer->state.meter_intensity =
        power_w / (profile->meter_gain * epcd_photon_energy_j(profile->wavelength_nm) *
                   profile->pulse_rate_hz);
    return true;
}

static bool send(EpcdSequencer *sequencer, GError **error)
{
    EpcdSequencerState *state = &sequencer->state;
    if (!read_counter(sequencer, error) || !read_meter(sequencer, error))
        return false;
    const int64_t end_slot = CLAMP(state->slots, state->span.end_slot, sequencer->block_end_slot);
    state->pulses_sent += (uint64_t)(end_slot - state->span.end_slot);
    sequencer->pulses_left[sequencer->block] -= (uint64_t)(end_slot - state->span.end_slot);
    state->span.end_slot = end_slot;
    if (end_slot < sequencer->block_end_slot)
        return true;

    for (int i = 0; i < sequencer->n_blocks; i++) {
        sequencer->block = (sequencer->block + 1) % sequencer->n_blocks;
        if (sequencer->pulses_left[sequencer->block] > 0)
            return begin_switch(sequencer, EPCD_PHASE_SWITCHING, error);
    }
    /* After a last block of vacuum, light again shows whether the lock still stands. */
    enter(sequencer, EPCD_PHASE_LEADING_OUT);
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    return transmitter->enable_lasers(transmitter, EPCD_ALL_LASERS, error) ||
           blame(EPCD_INSTRUMENT_TRANSMITTER, error);
}

static bool advance(EpcdSequencer *sequencer, GError **error)
{
    switch (sequencer->state.phase) {
    case EPCD_PHASE_PREPARING:
    case EPCD_PHASE_SWITCHING:
        return wait_for_wheel(sequencer, error);
    case EPCD_PHASE_SENDING:
        return send(sequencer, error);
    case EPCD_PHASE_LEADING_OUT:
        if (seconds_since(sequencer, sequencer->phase_began_ps) >= LEAD_OUT_S)
            enter(sequencer, EPCD_PHASE_DONE);
        return read_counter(sequencer, error);
    case EPCD_PHASE_DONE:
        break;
    }
    return true;
}

bool epcd_sequencer_poll(EpcdSequencer *sequencer, int64_t time_ps, EpcdSequencerState *state,
                         GError **error)
{
    sequencer->now_ps = time_ps;
    const bool ok = sequencer->polled ? advance(sequencer, error)
                                      : begin_switch(sequencer, EPCD_PHASE_PREPARING, error);
    sequencer->polled = true;
    *state = sequencer->state;
    return ok;
}

bool epcd_sequencer_stop(EpcdSequencer *sequencer, GError **error)
{
    EpcdTransmitter *transmitter = epcd_bench_transmitter(sequencer->bench);
    return transmitter->stop(transmitter, error) || blame(EPCD_INSTRUMENT_TRANSMITTER, error);
}
