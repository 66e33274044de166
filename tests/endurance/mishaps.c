#include "tests/endurance/mishaps.h"

#include <math.h>

#define SHORTEST_S 2.0
#define LAST_CALM_S 10.0

static const TestMishap *mishap_at(const TestMishaps *mishaps, guint index)
{
    return &g_array_index(mishaps->all, TestMishap, index);
}

static TestMishapKind draw_kind(GRand *random, unsigned *kinds_left)
{
    if (*kinds_left == 0)
        *kinds_left = (1U << TEST_N_MISHAP_KINDS) - 1;
    TestMishapKind kind = 0;
    do
        kind = (TestMishapKind)g_rand_int_range(random, 0, TEST_N_MISHAP_KINDS);
    while (!(*kinds_left >> kind & 1));
    *kinds_left &= ~(1U << kind);
    return kind;
}

TestMishaps test_mishaps_new(uint32_t seed, double duration_s)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    TestMishaps mishaps = {.all = g_array_new(false, false, sizeof(TestMishap))};
    /* A short soak has them closer together, so that it too meets every kind. */
    const double scale_s = CLAMP(duration_s / 40, 10, 90);
    unsigned kinds_left = 0;
    for (TestMishap mishap = {0};;) {
        mishap.kind = draw_kind(random, &kinds_left);
        mishap.start_s = mishap.end_s + scale_s * g_rand_double_range(random, 0.5, 1.5);
        mishap.end_s =
            mishap.start_s + SHORTEST_S * pow(scale_s / SHORTEST_S, g_rand_double(random));
        if (mishap.end_s > duration_s - LAST_CALM_S)
            return mishaps;
        g_array_append_val(mishaps.all, mishap);
    }
}

void test_mishaps_clear(TestMishaps *mishaps)
{
    g_array_unref(mishaps->all);
}

bool test_mishaps_halt(TestMishaps *mishaps)
{
    const int halt_s = g_atomic_int_get(&mishaps->halt_s);
    if (mishaps->now_s < halt_s)
        return false;
    g_atomic_int_set(&mishaps->halted_s, halt_s);
    return true;
}

void test_mishaps_pass(TestMishaps *mishaps, double seconds)
{
    mishaps->now_s += seconds;
    while (mishaps->next < mishaps->all->len &&
           mishap_at(mishaps, mishaps->next)->end_s <= mishaps->now_s)
        mishaps->next++;
}

bool test_mishaps_now(const TestMishaps *mishaps, TestMishapKind kind)
{
    return mishaps->next < mishaps->all->len && mishap_at(mishaps, mishaps->next)->kind == kind &&
           mishap_at(mishaps, mishaps->next)->start_s <= mishaps->now_s;
}

bool test_mishaps_near(const TestMishaps *mishaps, double start_shift_s, double end_shift_s)
{
    for (guint i = MAX(mishaps->next, 1) - 1; i <= mishaps->next && i < mishaps->all->len; i++) {
        if (mishaps->now_s >= mishap_at(mishaps, i)->start_s + start_shift_s &&
            mishaps->now_s < mishap_at(mishaps, i)->end_s + end_shift_s)
            return true;
    }
    return false;
}

bool test_mishaps_reach(const TestMishaps *mishaps, EpcdInstrumentKind kind, GError **error)
{
    if (!test_mishaps_now(mishaps, (TestMishapKind)kind))
        return true;
    g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_NOT_CONNECTED, "it is unplugged");
    return false;
}

guint test_mishaps_count(const TestMishaps *mishaps, TestMishapKind kind)
{
    guint count = 0;
    for (guint i = 0; i < mishaps->all->len; i++)
        count += mishap_at(mishaps, i)->kind == kind;
    return count;
}
