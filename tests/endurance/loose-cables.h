/* Alice's simulated instruments, behind cables that come out. */
#pragma once

#include "src/bench/bench.h"
#include "tests/endurance/mishaps.h"

/* Wraps the bench's transmitter, wheel and power meter, which borrow `mishaps`. */
void test_loose_cables_fit(EpcdBench *bench, const TestMishaps *mishaps);
