/* Keeps the user at a terminal informed of a run, and asks them to turn a manual wheel. */
#pragma once

#include "src/bench/acquisition.h"

/* Returns the last state once the run is over. Ctrl+C, SIGTERM and SIGHUP end it early and in
 * order. The events of `log`, if there is one, go to stderr. Fails, and ends the run, if a prompt
 * finds no answer. */
bool epcd_follow(EpcdAcquisition *acquisition, uint64_t total_pulses, EpcdEventLog *log,
                 EpcdAcquisitionState *state, GError **error);
