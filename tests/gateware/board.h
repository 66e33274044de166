/* The Verilated transmitter behind a pty, with a probe on its outputs.
 *
 * Its clock runs only while bytes are on the serial line and within test_board_run(), so no result
 * depends on how fast this machine is. All functions are for the test's thread. */
#pragma once

#include "tests/emulators/line.h"

#define TEST_BOARD_CLOCK_HZ 60000000

/* A clock in which a trigger or the sync was high. */
typedef struct {
    int64_t clock;
    uint8_t triggers;
    uint8_t level;
    bool sync;
    uint32_t setup_clocks; /* for which the level had stood before */
} TestPulse;

typedef struct TestBoard TestBoard;

TestBoard *test_board_new(void);
void test_board_free(TestBoard *board);
const char *test_board_address(const TestBoard *board);

void test_board_run(TestBoard *board, int64_t n_clocks);
void test_board_reset(TestBoard *board);
int64_t test_board_clock(const TestBoard *board);

/* The host's, which is 60 for a true baud rate. */
void test_board_set_clocks_per_bit(TestBoard *board, int n_clocks);

/* Past the pty, straight to the serial pins. Returns what came back. */
GByteArray *test_board_exchange(TestBoard *board, const uint8_t *bytes, size_t length);

/* The TestPulses since the last call. The probe has checked that each lasted one clock, and that
 * the level outlasted it. */
GArray *test_board_take_pulses(TestBoard *board);

bool test_board_holds(const TestBoard *board, const void *bytes, size_t length);
