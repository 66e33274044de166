/* The SDP method beside the convex one, for all four protocols. */
#pragma once

#include "solver/key-rate.h"
#include "solver/sdp/partition.h"

typedef struct {
    bool solved;         /* not if the rate is withheld or infeasible */
    double privacy_term; /* both in bits a signal pulse */
    double convex_privacy_term;
    bool agrees; /* not above the convex method's minimum, and within 1% of it */
    EpcdSdpBound bound;
} EpcdCrossCheckRow;

typedef struct {
    EpcdCrossCheckRow protocols[EPCD_N_PROTOCOLS];
} EpcdCrossCheck;

/* Blocks. `progress` and `cancellable` may be NULL. */
bool epcd_cross_check_run(const EpcdRates *rates, EpcdCrossCheck *check, EpcdProgressFunc progress,
                          gpointer data, GCancellable *cancellable, GError **error);

/* Lowers each rate to the SDP method's. None is raised, so the checker's proof still covers it. */
void epcd_cross_check_apply(const EpcdCrossCheck *check, EpcdRates *rates);
