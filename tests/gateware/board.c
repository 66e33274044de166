#include "tests/gateware/board.h"

#include "tests/emulators/polling.h"
#include "tests/gateware/model.h"

#define RESET_CLOCKS 4
#define QUIET_BITS 20

struct TestBoard {
    TestModel *model;
    TestLine *line;
    int clocks_per_bit;
    int64_t clock;

    TestPins pins;
    int64_t level_changed_clock;
    GArray *pulses;

    int64_t start_bit_clock; /* of the byte that is coming, or -1 */
    uint8_t byte;
    GByteArray *heard;
};

static void probe(TestBoard *board, TestPins pins)
{
    const bool fires = pins.triggers != 0 || pins.sync;
    if (board->pins.triggers != 0 || board->pins.sync) {
        g_assert_false(fires);
        g_assert_cmpint(pins.level, ==, board->pins.level);
    }
    if (pins.level != board->pins.level)
        board->level_changed_clock = board->clock;
    if (fires) {
        const TestPulse pulse = {board->clock, pins.triggers, pins.level, pins.sync,
                                 (uint32_t)(board->clock - board->level_changed_clock)};
        g_array_append_val(board->pulses, pulse);
    }
}

static void listen_to_line(TestBoard *board, bool high)
{
    if (board->start_bit_clock < 0) {
        if (!high)
            board->start_bit_clock = board->clock;
        return;
    }
    const int64_t clocks = board->clock - board->start_bit_clock;
    if (clocks % board->clocks_per_bit != board->clocks_per_bit / 2)
        return;
    if (clocks / board->clocks_per_bit < 9) {
        board->byte = (uint8_t)(board->byte >> 1 | high << 7);
        return;
    }
    g_assert_true(high);
    g_byte_array_append(board->heard, &board->byte, 1);
    board->start_bit_clock = -1;
}

static void run(TestBoard *board, int64_t n_clocks, bool from_host)
{
    for (int64_t i = 0; i < n_clocks; i++) {
        const TestPins pins = test_model_clock(board->model, false, from_host);
        board->clock++;
        probe(board, pins);
        listen_to_line(board, pins.to_host);
        board->pins = pins;
    }
}

GByteArray *test_board_exchange(TestBoard *board, const uint8_t *bytes, size_t length)
{
    test_emulators_lock();
    for (size_t i = 0; i < length; i++) {
        const unsigned bits = 1U << 9 | (unsigned)bytes[i] << 1;
        for (int bit = 0; bit < 10; bit++)
            run(board, board->clocks_per_bit, bits >> bit & 1);
    }
    guint n_heard = 0;
    do {
        n_heard = board->heard->len;
        g_assert_cmpuint(n_heard, <, 10000);
        run(board, (int64_t)QUIET_BITS * board->clocks_per_bit, true);
    } while (board->heard->len > n_heard || board->start_bit_clock >= 0);
    GByteArray *heard = board->heard;
    board->heard = g_byte_array_new();
    test_emulators_unlock();
    return heard;
}

static void receive(gpointer device, const uint8_t *bytes, size_t length)
{
    TestBoard *board = device;
    g_autoptr(GByteArray) reply = test_board_exchange(board, bytes, length);
    if (reply->len > 0)
        test_line_send(board->line, reply->data, reply->len);
}

void test_board_reset(TestBoard *board)
{
    test_emulators_lock();
    for (int i = 0; i < RESET_CLOCKS; i++)
        board->pins = test_model_clock(board->model, true, true);
    g_assert_true(board->pins.triggers == 0 && !board->pins.sync && board->pins.to_host);
    board->clock += RESET_CLOCKS;
    board->start_bit_clock = -1;
    test_emulators_unlock();
}

TestBoard *test_board_new(void)
{
    static const TestDeviceOps ops = {.receive = receive};
    TestBoard *board = g_new0(TestBoard, 1);
    board->model = test_model_new();
    board->clocks_per_bit = 60;
    board->pulses = g_array_new(false, false, sizeof(TestPulse));
    board->heard = g_byte_array_new();
    test_board_reset(board);
    board->line = test_line_new();
    test_line_serve(board->line, &ops, board);
    return board;
}

void test_board_free(TestBoard *board)
{
    test_line_free(board->line);
    test_model_free(board->model);
    g_array_unref(board->pulses);
    g_byte_array_unref(board->heard);
    g_free(board);
}

const char *test_board_address(const TestBoard *board)
{
    return test_line_address(board->line);
}

void test_board_run(TestBoard *board, int64_t n_clocks)
{
    TEST_LOCKED(run(board, n_clocks, true));
}

int64_t test_board_clock(const TestBoard *board)
{
    int64_t clock = 0;
    TEST_LOCKED(clock = board->clock);
    return clock;
}

void test_board_set_clocks_per_bit(TestBoard *board, int n_clocks)
{
    TEST_LOCKED(board->clocks_per_bit = n_clocks);
}

GArray *test_board_take_pulses(TestBoard *board)
{
    test_emulators_lock();
    GArray *pulses = board->pulses;
    board->pulses = g_array_new(false, false, sizeof(TestPulse));
    test_emulators_unlock();
    return pulses;
}

bool test_board_holds(const TestBoard *board, const void *bytes, size_t length)
{
    bool holds = false;
    TEST_LOCKED(holds = test_model_holds(board->model, bytes, length));
    return holds;
}
