/* Drives Alice's instruments through a plan, and records which intensity each slot had. It never
 * waits: the tagger thread polls it after each block. */
#pragma once

#include "src/analysis/schedule.h"
#include "src/bench/bench.h"
#include "src/bench/plan.h"

typedef enum {
    EPCD_PHASE_PREPARING, /* the wheel goes to its first angle; the lasers are off */
    EPCD_PHASE_SENDING,
    EPCD_PHASE_SWITCHING,
    EPCD_PHASE_LEADING_OUT, /* the last pulses' tags are still on their way */
    EPCD_PHASE_DONE,
} EpcdPhase;

typedef struct {
    EpcdPhase phase;
    int64_t slots;          /* the transmitter's counter */
    EpcdSpan span;          /* the latest, as far as it has come */
    uint64_t pulses_sent;   /* in all spans */
    double intensity;       /* being sent or switched to; with a modulator, the mean */
    double meter_intensity; /* by the power meter; NAN if there is no reading of this block */
} EpcdSequencerState;

typedef struct EpcdSequencer EpcdSequencer;

/* Checks the plan against the bench, which it borrows, and touches no instrument. */
EpcdSequencer *epcd_sequencer_new(const EpcdBench *bench, const EpcdPlan *plan, GError **error);
void epcd_sequencer_free(EpcdSequencer *sequencer);

EpcdPattern *epcd_sequencer_pattern(const EpcdSequencer *sequencer);

/* `time_ps` is the tagger's time. Errors name the instrument. */
bool epcd_sequencer_poll(EpcdSequencer *sequencer, int64_t time_ps, EpcdSequencerState *state,
                         GError **error);

/* Turns the lasers off. */
bool epcd_sequencer_stop(EpcdSequencer *sequencer, GError **error);
