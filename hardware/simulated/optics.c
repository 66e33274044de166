#include <math.h>

#include "hardware/simulated/optics-private.h"

#define STEP_PS 3.3e9
/* From Alice to Bob. Longer than any jitter, so that no click precedes its slot. */
#define FLIGHT_PS 1337000

gsl_rng *epcd_sim_random_new(const EpcdSimOptics *optics, EpcdSimStream stream)
{
    /* GSL takes 32 bits of seed, and neighbouring seeds should not give related streams. */
    const guint32 words[] = {(guint32)optics->settings.seed, (guint32)(optics->settings.seed >> 32),
                             stream};
    g_autoptr(GRand) mixer = g_rand_new_with_seed_array(words, G_N_ELEMENTS(words));
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    gsl_rng_set(random, g_rand_int(mixer));
    return random;
}

EpcdSimOptics *epcd_sim_optics_new(const EpcdSimSettings *settings)
{
    EpcdSimOptics *optics = g_new0(EpcdSimOptics, 1);
    optics->settings = *settings;
    optics->random = epcd_sim_random_new(optics, EPCD_SIM_STREAM_PHOTONS);
    optics->attack = (int)settings->attack;
    epcd_sim_eve_init(&optics->eve, settings);
    epcd_sim_detectors_init(&optics->detectors, optics->settings.detectors, optics->random);
    return optics;
}

void epcd_sim_optics_free(EpcdSimOptics *optics)
{
    g_clear_pointer(&optics->program.pattern, epcd_pattern_unref);
    epcd_sim_detectors_clear(&optics->detectors);
    gsl_rng_free(optics->random);
    g_free(optics);
}

void epcd_sim_optics_set_attack(EpcdSimOptics *optics, EpcdAttack attack)
{
    g_atomic_int_set(&optics->attack, (int)attack);
}

void epcd_sim_optics_set_witness(EpcdSimOptics *optics, EpcdSimWitness witness)
{
    optics->witness = witness;
}

double epcd_sim_optics_wheel_angle_deg(const EpcdSimOptics *optics)
{
    if (optics->now_ps >= optics->wheel_settled_ps)
        return optics->wheel_to_deg;
    const double progress = (double)(optics->now_ps - optics->wheel_started_ps) /
                            (double)(optics->wheel_settled_ps - optics->wheel_started_ps);
    return optics->wheel_from_deg + progress * (optics->wheel_to_deg - optics->wheel_from_deg);
}

static double slot_period_ps(const EpcdSimOptics *optics)
{
    return EPCD_PS_PER_S / optics->program.pulse_rate_hz;
}

static int64_t slot_time_ps(const EpcdSimOptics *optics, int64_t slot)
{
    return optics->slot_zero_ps + llroundl((long double)slot * (long double)slot_period_ps(optics));
}

static int draw_photon_number(gsl_rng *random, double mean, double vacuum_probability)
{
    double remainder = gsl_rng_uniform(random);
    double probability = vacuum_probability;
    int photons = 0;
    while (remainder >= probability && photons < EPCD_SIM_MAX_PHOTONS) {
        remainder -= probability;
        photons++;
        probability *= mean / photons;
    }
    return photons;
}

/* One photon at Bob's beam splitter. */
static void measure_photon(EpcdSimOptics *optics, EpcdState state, int64_t pulse_centre_ps)
{
    const double path = gsl_rng_uniform(optics->random);
    EpcdState detector = state;
    if (path >= 0.5)
        detector ^= path < 0.75 ? 2 : 3;
    else if (path < optics->settings.misalignment / 2)
        detector ^= 1;
    const double within_pulse_ps =
        (gsl_rng_uniform(optics->random) - 0.5) * optics->settings.pulse_width_ps;
    epcd_sim_detectors_absorb(&optics->detectors, detector,
                              pulse_centre_ps + (int64_t)within_pulse_ps);
}

static void receive(EpcdSimOptics *optics, EpcdSimPulse pulse, int64_t centre_ps)
{
    const double time_s = (double)(centre_ps - optics->tagger_started_ps) * (1 / EPCD_PS_PER_S);
    if (epcd_sim_spell_covers(optics->settings.beam_blocked, time_s))
        return;
    for (int photon = 0; photon < pulse.photons; photon++) {
        if (gsl_rng_uniform(optics->random) < optics->settings.coupling)
            measure_photon(optics, pulse.state, centre_ps);
    }
}

static void send_pulses(EpcdSimOptics *optics, size_t n_slots)
{
    const EpcdSimSettings *settings = &optics->settings;
    const double wheel_intensity =
        settings->clear_intensity *
        pow(10, -settings->wheel_density_per_deg * epcd_sim_optics_wheel_angle_deg(optics));
    double means[EPCD_MAX_LEVELS];
    double vacuum_probabilities[EPCD_MAX_LEVELS];
    for (int level = 0; level < EPCD_MAX_LEVELS; level++) {
        means[level] = wheel_intensity * optics->program.level_factors[level];
        vacuum_probabilities[level] = exp(-means[level]);
    }

    epcd_pattern_fill(optics->program.pattern, optics->next_slot, n_slots, optics->symbols);
    if (optics->witness.on_pulses != NULL)
        optics->witness.on_pulses(optics->witness.data, optics->next_slot, n_slots, optics->symbols,
                                  optics->lasers != 0 ? wheel_intensity : 0);

    const double period_ps = slot_period_ps(optics);
    const EpcdAttack attack = (EpcdAttack)g_atomic_int_get(&optics->attack);
    const int64_t first_ps = slot_time_ps(optics, optics->next_slot) + FLIGHT_PS;
    double emitted = 0;
    for (size_t i = 0; i < n_slots; i++) {
        const EpcdSymbol symbol = optics->symbols[i];
        const EpcdState state = epcd_symbol_state(symbol);
        if (symbol == EPCD_SYMBOL_NONE || !(optics->lasers & (1U << state)))
            continue;
        const int level = epcd_symbol_level(symbol);
        emitted += means[level];
        const int photons =
            draw_photon_number(optics->random, means[level], vacuum_probabilities[level]);
        if (photons > 0)
            receive(optics,
                    epcd_sim_eve_pass(&optics->eve, attack, (EpcdSimPulse){state, photons},
                                      optics->random),
                    first_ps + (int64_t)((double)i * period_ps));
    }
    optics->mean_intensity = emitted / (double)n_slots;
}

static void report_clicks(const EpcdSimOptics *optics, const EpcdTag *clicks, size_t n_clicks)
{
    const double period_ps = slot_period_ps(optics);
    for (size_t i = 0; i < n_clicks; i++) {
        const double since_zero_ps =
            (double)(clicks[i].time_ps - optics->slot_zero_ps - FLIGHT_PS) -
            optics->settings.detectors[clicks[i].channel].delay_ps;
        const int64_t slot = llround(since_zero_ps / period_ps);
        optics->witness.on_click(optics->witness.data, slot, (EpcdState)clicks[i].channel,
                                 since_zero_ps - (double)slot * period_ps);
    }
}

/* Runs the detectors up to each sync pulse in turn, so that `events` fills in order. */
static void collect_events(EpcdSimOptics *optics, size_t n_slots, int64_t end_ps,
                           EpcdTagQueue *events)
{
    const int divider = optics->settings.sync_divider;
    const int64_t end_slot = optics->next_slot + (int64_t)n_slots;
    int64_t sync_slot =
        divider > 0 ? (optics->next_slot + divider - 1) / divider * divider : end_slot;

    for (;; sync_slot += divider) {
        const bool last = sync_slot >= end_slot;
        const int64_t until_ps = last ? end_ps : slot_time_ps(optics, sync_slot);
        const size_t before = epcd_tag_queue_length(events);
        epcd_sim_detectors_run(&optics->detectors, until_ps, events);
        const size_t n_new = epcd_tag_queue_length(events) - before;
        if (optics->witness.on_click != NULL && n_slots > 0 && n_new > 0)
            report_clicks(optics, events->storage + events->tail - n_new, n_new);
        if (last)
            return;
        epcd_tag_queue_push(events, (EpcdTag){until_ps, EPCD_N_STATES});
    }
}

void epcd_sim_optics_step(EpcdSimOptics *optics, EpcdTagQueue *events)
{
    size_t n_slots = 0;
    int64_t end_ps = optics->now_ps + (int64_t)STEP_PS;
    optics->mean_intensity = 0;
    if (optics->program.pattern != NULL) {
        n_slots = (size_t)CLAMP(STEP_PS / slot_period_ps(optics), 1, EPCD_SIM_MAX_STEP_SLOTS);
        end_ps = slot_time_ps(optics, optics->next_slot + (int64_t)n_slots);
    }

    if (events != NULL) {
        if (n_slots > 0)
            send_pulses(optics, n_slots);
        collect_events(optics, n_slots, end_ps, events);
    } else {
        EpcdTagQueue unseen = {0};
        epcd_sim_detectors_run(&optics->detectors, end_ps, &unseen);
        epcd_tag_queue_clear(&unseen);
    }
    optics->next_slot += (int64_t)n_slots;
    optics->now_ps = end_ps;
}
