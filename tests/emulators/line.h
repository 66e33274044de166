/* An emulated instrument's end of a pty, with the faults that any line can have. A thread serves
 * it, and calls the device's functions with the emulators' one lock held. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct TestLine TestLine;

typedef struct {
    void (*receive)(gpointer device, const uint8_t *bytes, size_t length);
    void (*tick)(gpointer device);     /* about each millisecond, also while unplugged; or NULL */
    void (*power_on)(gpointer device); /* at each plugging in after the first; or NULL */
} TestDeviceOps;

typedef enum {
    TEST_LINE_SOUND,
    TEST_LINE_SPLIT,   /* replies come in small pieces, a millisecond apart */
    TEST_LINE_GARBAGE, /* each reply is replaced by as many random bytes */
    TEST_LINE_SILENT,  /* nothing passes either way */
} TestLineFault;

/* Plugged in, but not served until test_line_serve(), so the device can first store the line. */
TestLine *test_line_new(void);
void test_line_serve(TestLine *line, const TestDeviceOps *ops, gpointer device);
void test_line_free(TestLine *line);

/* A link that, like those in /dev/serial/by-id, follows the device to its new node. */
const char *test_line_address(const TestLine *line);

/* For the device's functions, which hold the lock. */
void test_line_send(TestLine *line, const void *bytes, size_t length);
void test_line_printf(TestLine *line, const char *format, ...) G_GNUC_PRINTF(2, 3);
size_t test_line_unsent(const TestLine *line);

/* For the test's thread. The device comes back under another /dev/pts name. */
void test_line_set_fault(TestLine *line, TestLineFault fault);
void test_line_unplug(TestLine *line);
void test_line_plug_in(TestLine *line);

/* For a test that reads or changes a device's state. Recursive. */
void test_emulators_lock(void);
void test_emulators_unlock(void);

/* g_test_init(), and then the environment's locale, which must have a decimal comma. */
void test_emulators_init(int *argc, char ***argv);

/* The processor time of the calling thread, to show that it does not spin. */
double test_thread_cpu_s(void);
