/* A lab's own transmitter and a vendor's acquisition program, which writes their tags to a FIFO or
 * a file as the wall clock goes. It shares no code with the simulated bench.
 *
 * Bob's H, V, D and A are channels 1 to 4, and Alice's triggers 5 to 8. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define TEST_VENDOR_RATE_HZ 1e5
#define TEST_VENDOR_ETA 0.4
#define TEST_VENDOR_MISALIGNMENT 0.02

typedef struct TestVendor TestVendor;

/* Writes PTU (HydraHarp T2) or text. The writes end in mid-record. A FIFO must exist; a file is
 * made anew. */
TestVendor *test_vendor_new(const char *path, bool as_ptu, double intensity);
void test_vendor_free(TestVendor *vendor);

/* Any thread. */
void test_vendor_set_intensity(TestVendor *vendor, double intensity);
void test_vendor_set_paused(TestVendor *vendor, bool paused);
void test_vendor_set_delay(TestVendor *vendor, int delay_ms); /* it loses no tag */
void test_vendor_write_garbage(TestVendor *vendor);
