/* An Elliptec ELL14 at address 0. It always says "busy" and sends button lines before a move ends,
 * lands a few pulses off, counts the second half-turn as negative, keeps an error until it is read,
 * and goes to 0° on a move that follows another too soon. */
#pragma once

#include "tests/emulators/line.h"
#include "tests/emulators/motor.h"

typedef struct TestEll14 TestEll14;

/* Moves are forwarded to `backend`, a simulated wheel; with NULL they follow the wall clock. */
TestEll14 *test_ell14_new(EpcdAttenuator *backend);
TestLine *test_ell14_line(TestEll14 *ell14);
void test_ell14_free(TestEll14 *ell14);

/* The model is the two digits of the identity. */
TestMotor *test_ell14_motor(TestEll14 *ell14);

/* It ignores the next command of this name. */
void test_ell14_ignore(TestEll14 *ell14, const char *name);
