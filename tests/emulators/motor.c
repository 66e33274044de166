#include "tests/emulators/motor.h"

#include <math.h>

#define SPEED_DEG_PER_S 2000.0
#define SETTLING_S 0.02

static EpcdWheelPosition locate(const TestMotor *motor)
{
    EpcdWheelPosition position = {.angle_deg = motor->to_deg};
    if (motor->backend != NULL) {
        g_assert_true(motor->backend->read_position(motor->backend, &position, NULL));
    } else if (motor->moving) {
        const double way_deg = motor->to_deg - motor->from_deg;
        const double done = (double)(g_get_monotonic_time() - motor->started_us) / G_USEC_PER_SEC /
                            (SETTLING_S + fabs(way_deg) / SPEED_DEG_PER_S);
        position = (EpcdWheelPosition){done < 1, motor->from_deg + MIN(done, 1) * way_deg, false};
    }
    return position;
}

double test_motor_angle_deg(const TestMotor *motor)
{
    return locate(motor).angle_deg + motor->knocked_deg;
}

static void head_for(TestMotor *motor, double angle_deg)
{
    motor->from_deg = test_motor_angle_deg(motor);
    motor->to_deg = angle_deg;
    motor->knocked_deg = 0;
    motor->started_us = g_get_monotonic_time();
    motor->moving = true;
    if (motor->backend != NULL)
        g_assert_true(motor->backend->begin_move(motor->backend, fmod(angle_deg + 360, 360), NULL));
}

void test_motor_home(TestMotor *motor)
{
    motor->n_homings++;
    motor->homing = true;
    head_for(motor, 0);
}

void test_motor_move(TestMotor *motor, double angle_deg)
{
    motor->n_moves++;
    motor->homing = false;
    head_for(motor, motor->n_astray > 0 ? 0 : angle_deg);
    motor->n_astray = MAX(0, motor->n_astray - 1);
}

void test_motor_stop(TestMotor *motor)
{
    if (motor->moving)
        head_for(motor, test_motor_angle_deg(motor));
    motor->moving = false;
}

void test_motor_power_on(TestMotor *motor)
{
    test_motor_stop(motor);
    motor->homed = false;
}

bool test_motor_arrives(TestMotor *motor)
{
    if (!motor->moving || (motor->stuck && !motor->homing) || locate(motor).moving)
        return false;
    motor->moving = false;
    motor->homed = motor->homed || (motor->homing && motor->error_code == 0);
    return true;
}
