#include "tests/emulators/ell14.h"

#include <math.h>

#define TURN_PULSES 143360
#define LANDING_PULSES (-2)
#define RECOVERY_US 50000
#define COMMAND_GAP_US 2000000

struct TestEll14 {
    TestLine *line;
    TestMotor motor;
    GString *command;
    const char *ignored;
    int stored_error;
    int64_t received_us;
    int64_t arrived_us;
};

static void send_position(TestEll14 *self)
{
    const double angle_deg = remainder(test_motor_angle_deg(&self->motor), 360);
    test_line_printf(self->line, "0PO%08X\r\n",
                     (uint32_t)(lround(angle_deg / 360 * TURN_PULSES) + LANDING_PULSES));
}

static void send_error(TestEll14 *self, int code)
{
    self->stored_error = code;
    test_line_printf(self->line, "0GS%02X\r\n", code);
}

static void move(TestEll14 *self, const char *digits)
{
    const uint64_t pulses = g_ascii_strtoull(digits, NULL, 16);
    if (strspn(digits, "0123456789ABCDEF") != 8 || pulses >= TURN_PULSES) {
        send_error(self, 0x04);
        return;
    }
    const bool too_soon = g_get_monotonic_time() - self->arrived_us < RECOVERY_US;
    test_motor_move(&self->motor, too_soon ? 0 : (double)pulses * 360 / TURN_PULSES);
    test_line_printf(self->line, "0GS09\r\n0BS00\r\n0BO00000000\r\n");
}

static void obey(TestEll14 *self, const char *command)
{
    if (self->ignored != NULL && g_str_has_prefix(command, self->ignored)) {
        self->ignored = NULL;
    } else if (self->motor.moving) {
        test_line_printf(self->line, "0GS09\r\n");
    } else if (g_str_equal(command, "in")) {
        test_line_printf(self->line, "0IN%s%08d202518010168%08X\r\n", self->motor.model,
                         self->motor.serial, TURN_PULSES);
    } else if (g_str_equal(command, "gs")) {
        send_error(self, self->stored_error);
        self->stored_error = 0;
    } else if (g_str_equal(command, "gp")) {
        self->motor.n_position_queries++;
        send_position(self);
    } else if (g_str_equal(command, "ho0") || g_str_equal(command, "ho1")) {
        test_motor_home(&self->motor);
    } else if (g_str_has_prefix(command, "ma")) {
        move(self, command + 2);
    } else {
        send_error(self, 0x03);
    }
}

static void receive(gpointer device, const uint8_t *bytes, size_t length)
{
    TestEll14 *self = device;
    GString *command = self->command;
    if (g_get_monotonic_time() - self->received_us > COMMAND_GAP_US)
        g_string_truncate(command, 0);
    self->received_us = g_get_monotonic_time();
    for (size_t i = 0; i < length; i++) {
        g_string_append_c(command, (char)bytes[i]);
        const size_t n_digits = g_str_has_prefix(command->str + 1, "ma")
                                    ? 8
                                    : (size_t)g_str_has_prefix(command->str + 1, "ho");
        if (bytes[i] != '\r' && command->len < 3 + n_digits)
            continue;
        if (bytes[i] != '\r' && command->str[0] == '0')
            obey(self, command->str + 1);
        g_string_truncate(command, 0);
    }
}

static void tick(gpointer device)
{
    TestEll14 *self = device;
    if (!test_motor_arrives(&self->motor))
        return;
    self->arrived_us = g_get_monotonic_time();
    if (self->motor.error_code != 0)
        send_error(self, self->motor.error_code);
    else
        send_position(self);
}

static void power_on(gpointer device)
{
    TestEll14 *self = device;
    test_motor_power_on(&self->motor);
    /* A stray byte from the plug, which spoils the first command unless it is cleared. */
    g_string_assign(self->command, "\xFF");
    self->received_us = g_get_monotonic_time();
}

TestEll14 *test_ell14_new(EpcdAttenuator *backend)
{
    static const TestDeviceOps ops = {receive, tick, power_on};
    TestEll14 *self = g_new0(TestEll14, 1);
    self->motor = (TestMotor){.serial = 11401124, .model = "0E", .backend = backend};
    self->command = g_string_new(NULL);
    self->line = test_line_new();
    test_line_serve(self->line, &ops, self);
    return self;
}

TestLine *test_ell14_line(TestEll14 *ell14)
{
    return ell14->line;
}

TestMotor *test_ell14_motor(TestEll14 *ell14)
{
    return &ell14->motor;
}

void test_ell14_ignore(TestEll14 *ell14, const char *name)
{
    test_emulators_lock();
    ell14->ignored = name;
    test_emulators_unlock();
}

void test_ell14_free(TestEll14 *ell14)
{
    test_line_free(ell14->line);
    g_string_free(ell14->command, TRUE);
    g_free(ell14);
}
