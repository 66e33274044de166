/* What one acquisition is to do. */
#pragma once

#include "solver/key-rate.h"
#include "src/analysis/settings.h"

typedef enum {
    EPCD_SWITCH_BY_WHEEL,     /* in blocks, as on the paper's bench */
    EPCD_SWITCH_BY_MODULATOR, /* at random for each pulse */
} EpcdSwitching;

typedef struct {
    int n_intensities;
    double intensities[EPCD_MAX_INTENSITIES]; /* the signal first; they share the pulses equally */
    EpcdSwitching switching;
    double block_s;        /* the longest stay at one angle of the wheel */
    uint64_t total_pulses; /* 0: until stopped */
    EpcdRateSettings rate; /* its transmittance is taken from the bench */
    bool repeatable;       /* key the pattern from `seed`, not from the system's generator */
    uint64_t seed;
} EpcdPlan;

#define EPCD_PLAN_DEFAULT                                                                          \
    ((EpcdPlan){.n_intensities = 2,                                                                \
                .intensities = {0.9, 0.1},                                                         \
                .block_s = 2,                                                                      \
                .rate = EPCD_RATE_SETTINGS_DEFAULT})
