/* What really happened on a simulated bench. For tests only: the engine must not include this. */
#pragma once

#include "hardware/simulated/optics.h"

typedef struct {
    /* A stretch of slots sent at one setting of the wheel, which passes `intensity`. */
    void (*on_pulses)(gpointer data, int64_t first_slot, size_t n_slots, const EpcdSymbol *symbols,
                      double intensity);
    /* A click, `offset_ps` after the centre of that slot's pulse at that detector. */
    void (*on_click)(gpointer data, int64_t slot, EpcdState detector, double offset_ps);
    gpointer data;
} EpcdSimWitness;

/* The callbacks run on the thread that reads the tagger. */
void epcd_sim_optics_set_witness(EpcdSimOptics *optics, EpcdSimWitness witness);
