#include "src/key/outcome.h"

#include <math.h>

EpcdKeyOutcome *epcd_key_outcome_new(void)
{
    EpcdKeyOutcome *outcome = g_atomic_rc_box_new0(EpcdKeyOutcome);
    outcome->made_us = g_get_real_time();
    for (int protocol = 0; protocol < EPCD_N_KEY_PROTOCOLS; protocol++)
        outcome->lengths[protocol].assumptions = g_ptr_array_new_with_free_func(g_free);
    outcome->blocks = g_array_new(false, false, sizeof(EpcdBlockRecord));
    outcome->qber = outcome->inefficiency = nan("");
    outcome->labels = g_ptr_array_new_with_free_func(g_free);
    outcome->assumptions = g_ptr_array_new_with_free_func(g_free);
    outcome->warnings = g_ptr_array_new_with_free_func(g_free);
    return outcome;
}

EpcdKeyOutcome *epcd_key_outcome_ref(EpcdKeyOutcome *outcome)
{
    return g_atomic_rc_box_acquire(outcome);
}

static void outcome_clear(gpointer data)
{
    EpcdKeyOutcome *outcome = data;
    g_free(outcome->run_name);
    g_free(outcome->run_checksum);
    g_free(outcome->folder);
    for (int protocol = 0; protocol < EPCD_N_KEY_PROTOCOLS; protocol++) {
        g_free(outcome->lengths[protocol].message);
        g_ptr_array_unref(outcome->lengths[protocol].assumptions);
    }
    g_array_unref(outcome->blocks);
    g_ptr_array_unref(outcome->labels);
    g_ptr_array_unref(outcome->assumptions);
    g_ptr_array_unref(outcome->warnings);
}

void epcd_key_outcome_unref(EpcdKeyOutcome *outcome)
{
    g_atomic_rc_box_release_full(outcome, outcome_clear);
}
