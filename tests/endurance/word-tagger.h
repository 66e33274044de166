/* The simulated tagger's clicks as a TDC1's words, whose time wraps every 268 ms, and back through
 * the driver's decoder and feed. The driver itself holds its words against the wall clock, so it
 * cannot run faster than life. */
#pragma once

#include "src/bench/bench.h"
#include "tests/endurance/mishaps.h"

typedef struct {
    uint64_t n_clicks;
    uint64_t n_wraps;
    uint64_t n_quiet_wraps; /* with no click since the wrap before */
} TestWordCounts;

/* Wraps the bench's tagger, which borrows the other two. It moves the time of `mishaps` on, and
 * brings about those that concern Bob. */
void test_word_tagger_fit(EpcdBench *bench, TestMishaps *mishaps, TestWordCounts *counts);
