#define _GNU_SOURCE
#include "tests/emulators/line.h"

#include <fcntl.h>
#include <glib/gstdio.h>
#include <locale.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

struct TestLine {
    char *folder;
    char *link;
    char node[64];
    int master; /* -1 while unplugged */
    int slave;  /* held open, so that the master never reads as hung up */
    TestLineFault fault;
    GByteArray *unsent;
    GRand *random;
    const TestDeviceOps *ops;
    gpointer device;
    GThread *thread;
    bool ending;
};

/* Not a GRecMutex: that is made at its first use, in a way that ThreadSanitizer cannot follow. */
static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

void test_emulators_init(int *argc, char ***argv)
{
    g_test_init(argc, argv, NULL);
    g_assert_nonnull(setlocale(LC_NUMERIC, ""));
    g_assert_cmpstr(localeconv()->decimal_point, ==, ",");
}

void test_emulators_lock(void)
{
    pthread_mutex_lock(&lock);
}

void test_emulators_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

static int open_master(char *node, size_t size)
{
    const int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    g_assert_true(master >= 0 && unlockpt(master) == 0 && ptsname_r(master, node, size) == 0);
    return master;
}

static void open_pty(TestLine *line)
{
    g_autofree char *old_node = g_strdup(line->node);
    line->master = open_master(line->node, sizeof line->node);
    if (g_str_equal(old_node, line->node)) {
        const int same_name = line->master;
        line->master = open_master(line->node, sizeof line->node);
        close(same_name);
    }
    struct termios terminal;
    line->slave = open(line->node, O_RDWR | O_NOCTTY | O_CLOEXEC);
    g_assert_cmpint(tcgetattr(line->slave, &terminal), ==, 0);
    cfmakeraw(&terminal);
    /* As a real port is found, so that a transport that leaves it on loses 0x11 and 0x13. */
    terminal.c_iflag |= IXON | IXOFF;
    g_assert_cmpint(tcsetattr(line->slave, TCSANOW, &terminal), ==, 0);
    g_assert_cmpint(symlink(line->node, line->link), ==, 0);
}

TestLine *test_line_new(void)
{
    TestLine *line = g_new0(TestLine, 1);
    line->folder = g_dir_make_tmp("epcd-line-XXXXXX", NULL);
    line->link = g_build_filename(line->folder, "device", NULL);
    line->unsent = g_byte_array_new();
    line->random = g_rand_new_with_seed(11);
    open_pty(line);
    return line;
}

static void exchange(TestLine *line)
{
    uint8_t bytes[4096];
    const gssize n_read = read(line->master, bytes, sizeof bytes);
    if (n_read > 0 && line->fault != TEST_LINE_SILENT)
        line->ops->receive(line->device, bytes, (size_t)n_read);

    size_t length = line->unsent->len;
    /* A stream is cut at odd places; a reply comes by one or two bytes. */
    if (line->fault == TEST_LINE_SPLIT) {
        const size_t piece = length > 256 ? 1021 : 1 + g_rand_int(line->random) % 2;
        length = MIN(length, piece);
    }
    const gssize n_written = length > 0 ? write(line->master, line->unsent->data, length) : 0;
    if (n_written > 0)
        g_byte_array_remove_range(line->unsent, 0, (guint)n_written);
}

static gpointer serve(gpointer data)
{
    TestLine *line = data;
    for (;;) {
        test_emulators_lock();
        const bool ending = line->ending;
        if (line->ops->tick != NULL)
            line->ops->tick(line->device);
        if (line->master >= 0)
            exchange(line);
        const bool hurries = line->unsent->len > 0 && line->fault != TEST_LINE_SPLIT;
        struct pollfd waited = {line->master, (short)(POLLIN | (hurries ? POLLOUT : 0)), 0};
        test_emulators_unlock();
        if (ending)
            return NULL;
        poll(&waited, 1, 1);
    }
}

void test_line_serve(TestLine *line, const TestDeviceOps *ops, gpointer device)
{
    line->ops = ops;
    line->device = device;
    line->thread = g_thread_new("emulator", serve, line);
}

void test_line_free(TestLine *line)
{
    test_emulators_lock();
    line->ending = true;
    test_emulators_unlock();
    if (line->thread != NULL)
        g_thread_join(line->thread);
    test_line_unplug(line);
    g_assert_cmpint(g_rmdir(line->folder), ==, 0);
    g_byte_array_unref(line->unsent);
    g_rand_free(line->random);
    g_free(line->link);
    g_free(line->folder);
    g_free(line);
}

const char *test_line_address(const TestLine *line)
{
    return line->link;
}

void test_line_send(TestLine *line, const void *bytes, size_t length)
{
    if (line->master < 0 || line->fault == TEST_LINE_SILENT)
        return;
    const guint first = line->unsent->len;
    g_byte_array_append(line->unsent, bytes, (guint)length);
    for (guint i = first; line->fault == TEST_LINE_GARBAGE && i < line->unsent->len; i++)
        line->unsent->data[i] = (uint8_t)g_rand_int(line->random);
}

void test_line_printf(TestLine *line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    test_line_send(line, text, strlen(text));
}

size_t test_line_unsent(const TestLine *line)
{
    return line->unsent->len;
}

void test_line_set_fault(TestLine *line, TestLineFault fault)
{
    test_emulators_lock();
    line->fault = fault;
    test_emulators_unlock();
}

void test_line_unplug(TestLine *line)
{
    test_emulators_lock();
    if (line->master >= 0) {
        g_assert_cmpint(g_unlink(line->link), ==, 0);
        close(line->slave);
        close(line->master);
    }
    line->master = -1;
    g_byte_array_set_size(line->unsent, 0);
    test_emulators_unlock();
}

void test_line_plug_in(TestLine *line)
{
    test_emulators_lock();
    open_pty(line);
    if (line->ops->power_on != NULL)
        line->ops->power_on(line->device);
    test_emulators_unlock();
}

double test_thread_cpu_s(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}
