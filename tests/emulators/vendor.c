#include "tests/emulators/vendor.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <unistd.h>

#include "tests/support/ptu-writer.h"

/* 30 ppm slow. */
#define PERIOD_PS 10000300
#define FLIGHT_PS 43000
#define SLOTS_PER_BURST 2000
#define T2_WRAP_PS 33554432

struct TestVendor {
    char *path;
    bool as_ptu;
    GThread *thread;
    int photons_per_million; /* atomic, like the next four */
    int paused;
    int delay_ms;
    int garbage_due;
    int ending;

    GRand *random;
    GString *unwritten;
    int64_t n_wraps;
};

static void put_word(TestVendor *self, uint32_t word)
{
    word = GUINT32_TO_LE(word);
    g_string_append_len(self->unwritten, (const char *)&word, sizeof word);
}

static void put_tag(TestVendor *self, int64_t time_ps, int channel)
{
    if (!self->as_ptu) {
        g_string_append_printf(self->unwritten, "%" G_GINT64_FORMAT ",%d\n", time_ps, channel);
        return;
    }
    if (time_ps / T2_WRAP_PS > self->n_wraps)
        put_word(self, 0xFE000000U | (uint32_t)(time_ps / T2_WRAP_PS - self->n_wraps));
    self->n_wraps = time_ps / T2_WRAP_PS;
    put_word(self, (uint32_t)(channel - 1) << 25 | (uint32_t)(time_ps % T2_WRAP_PS));
}

static void put_slot(TestVendor *self, int64_t slot)
{
    const double mean = g_atomic_int_get(&self->photons_per_million) * 1e-6 * TEST_VENDOR_ETA / 2;
    const int state = g_rand_int_range(self->random, 0, 4);
    put_tag(self, slot * PERIOD_PS, 5 + state);
    for (int detector = 0; detector < 4; detector++) {
        double share = 0.5;
        if (detector / 2 == state / 2)
            share = detector == state ? 1 - TEST_VENDOR_MISALIGNMENT : TEST_VENDOR_MISALIGNMENT;
        if (g_rand_double(self->random) < 1 - exp(-mean * share))
            put_tag(self,
                    slot * PERIOD_PS + FLIGHT_PS + INT64_C(1000) * detector +
                        g_rand_int_range(self->random, 0, 900),
                    1 + detector);
    }
}

static void put_header(TestVendor *self)
{
    g_autoptr(GByteArray) ptu = test_ptu_new((TestPtuHeader){0x01010204, 1e-12, 1e-12, 0}, NULL, 0);
    if (self->as_ptu)
        g_string_append_len(self->unwritten, (const char *)ptu->data, ptu->len);
    else
        g_string_append(self->unwritten, "time_ps,channel\n");
}

/* Returns false once the reader has gone. */
static bool flush(TestVendor *self, int descriptor)
{
    while (self->unwritten->len > 3 && !g_atomic_int_get(&self->ending)) {
        const gssize length = write(descriptor, self->unwritten->str, self->unwritten->len - 3);
        if (length < 0 && errno != EAGAIN)
            return false;
        if (length < 0)
            g_usleep(1000);
        g_string_erase(self->unwritten, 0, MAX(length, 0));
    }
    return true;
}

static gpointer write_tags(gpointer data)
{
    TestVendor *self = data;
    int descriptor = -1;
    while (descriptor < 0 && !g_atomic_int_get(&self->ending)) {
        g_usleep(1000);
        descriptor = open(self->path, O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0600);
    }
    put_header(self);
    const int64_t started_us = g_get_monotonic_time();
    for (int64_t slot = 0; !g_atomic_int_get(&self->ending) && flush(self, descriptor);) {
        const int64_t due_us = started_us + (slot + SLOTS_PER_BURST) * PERIOD_PS / 1000000;
        const int64_t early_us = due_us +
                                 g_atomic_int_get(&self->delay_ms) * G_TIME_SPAN_MILLISECOND -
                                 g_get_monotonic_time();
        g_usleep((gulong)MAX(0, early_us));
        for (int i = 0; i < SLOTS_PER_BURST; i++, slot++) {
            if (!g_atomic_int_get(&self->paused))
                put_slot(self, slot);
        }
        if (g_atomic_int_compare_and_exchange(&self->garbage_due, true, false))
            g_string_append(self->unwritten, "\xAA\xAA\xAA\xAA\xAA\xAA\xAA\n");
    }
    if (descriptor >= 0)
        close(descriptor);
    return NULL;
}

TestVendor *test_vendor_new(const char *path, bool as_ptu, double intensity)
{
    g_assert_true(signal(SIGPIPE, SIG_IGN) != SIG_ERR);
    TestVendor *self = g_new0(TestVendor, 1);
    self->path = g_strdup(path);
    self->as_ptu = as_ptu;
    self->random = g_rand_new_with_seed(5);
    self->unwritten = g_string_new(NULL);
    test_vendor_set_intensity(self, intensity);
    self->thread = g_thread_new("vendor", write_tags, self);
    return self;
}

void test_vendor_free(TestVendor *vendor)
{
    g_atomic_int_set(&vendor->ending, true);
    g_thread_join(vendor->thread);
    g_string_free(vendor->unwritten, true);
    g_rand_free(vendor->random);
    g_free(vendor->path);
    g_free(vendor);
}

void test_vendor_set_intensity(TestVendor *vendor, double intensity)
{
    g_atomic_int_set(&vendor->photons_per_million, (int)lround(intensity * 1e6));
}

void test_vendor_set_paused(TestVendor *vendor, bool paused)
{
    g_atomic_int_set(&vendor->paused, paused);
}

void test_vendor_set_delay(TestVendor *vendor, int delay_ms)
{
    g_atomic_int_set(&vendor->delay_ms, delay_ms);
}

void test_vendor_write_garbage(TestVendor *vendor)
{
    g_atomic_int_set(&vendor->garbage_due, true);
}
