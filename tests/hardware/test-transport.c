#include <glib/gstdio.h>

#include "hardware/transport/node.h"
#include "tests/emulators/line.h"
#include "tests/support/files.h"

static const EpcdPortSettings serial = {.baud = 115200, .rts_cts = true};

static void echo(gpointer line, const uint8_t *bytes, size_t length)
{
    test_line_send(line, bytes, length);
}

static TestLine *echo_line(void)
{
    static const TestDeviceOps ops = {.receive = echo};
    TestLine *line = test_line_new();
    test_line_serve(line, &ops, line);
    return line;
}

static bool count_greeting(gpointer count, G_GNUC_UNUSED GError **error)
{
    (*(int *)count)++;
    return true;
}

static EpcdPort *connect_to(const char *address, const char *log_path, GError **error)
{
    int count = 0;
    g_autoptr(EpcdPort) port =
        epcd_port_new(&(EpcdOpenRequest){.address = address, .log_path = log_path}, serial, error);
    return port != NULL && epcd_port_ensure(port, count_greeting, &count, error)
               ? g_steal_pointer(&port)
               : NULL;
}

static void assert_echoes(EpcdPort *port, const char *text)
{
    const char *line = NULL;
    g_assert_true(epcd_port_write(port, text, strlen(text), NULL) &&
                  epcd_port_write(port, "\r\n", 2, NULL));
    g_assert_true(epcd_port_read_line(port, 20000, &line, NULL));
    g_assert_cmpstr(line, ==, text);
}

static void test_every_byte_passes(void)
{
    TestLine *line = echo_line();
    test_line_set_fault(line, TEST_LINE_SPLIT);
    g_autoptr(GError) error = NULL;
    g_autoptr(EpcdPort) port = connect_to(test_line_address(line), NULL, &error);
    g_assert_no_error(error);
    uint8_t sent[256];
    uint8_t received[256];
    for (int i = 0; i < 256; i++)
        sent[i] = (uint8_t)i;
    g_assert_true(epcd_port_write(port, sent, sizeof sent, NULL));
    for (size_t length = 0; length < sizeof received;) {
        const gssize more =
            epcd_port_read(port, received + length, sizeof received - length, 20000, NULL);
        g_assert_cmpint(more, >, 0);
        length += more;
    }
    g_assert_cmpmem(received, sizeof received, sent, sizeof sent);
    assert_echoes(port, "split");
    test_line_free(line);
}

static void test_refusals_name_their_cause(void)
{
    TestLine *line = echo_line();
    g_autoptr(EpcdPort) first = connect_to(test_line_address(line), NULL, NULL);
    const char *const cases[][2] = {
        {test_line_address(line), "another program is using it"},
        {"/nonexistent/ttyACM0", "is it plugged in"},
        {test_write("plain", "", 0), "not a device"},
        {"/dev/null", "not a serial port"},
        {"", "no port is chosen"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;
        g_assert_null(connect_to(cases[i][0], NULL, &error));
        test_assert_contains(error->message, cases[i][1]);
    }
    assert_echoes(first, "undisturbed");
    test_line_free(line);
}

static void test_returns_under_another_name(void)
{
    TestLine *line = echo_line();
    g_autofree char *links = g_path_get_dirname(test_line_address(line));
    g_autofree char *node = g_file_read_link(test_line_address(line), NULL);
    g_setenv("EPCD_DEVICE_LINKS", links, true);
    g_autoptr(EpcdPort) port = connect_to(node, NULL, NULL);
    g_unsetenv("EPCD_DEVICE_LINKS");

    test_line_unplug(line);
    g_autoptr(GError) error = NULL;
    uint8_t byte = 0;
    g_assert_cmpint(epcd_port_read(port, &byte, 1, 60000, &error), ==, -1);
    g_assert_error(error, G_IO_ERROR, G_IO_ERROR_NOT_CONNECTED);
    test_assert_contains(error->message, "unplugged");

    int n_greetings = 0;
    g_assert_false(epcd_port_ensure(port, count_greeting, &n_greetings, NULL));
    test_line_plug_in(line);
    g_autofree char *new_node = g_file_read_link(test_line_address(line), NULL);
    g_assert_cmpstr(new_node, !=, node);
    while (!epcd_port_ensure(port, count_greeting, &n_greetings, NULL))
        g_usleep(10000);
    g_assert_cmpint(n_greetings, ==, 1);
    assert_echoes(port, "back");
    test_line_free(line);
}

static void test_log_replays_and_keeps_secrets(void)
{
    TestLine *line = echo_line();
    const char *path = test_write("log", "", 0);
    g_assert_null(connect_to(test_line_address(line), path, NULL));
    g_assert_cmpint(g_remove(path), ==, 0);
    EpcdPort *port = connect_to(test_line_address(line), path, NULL);
    assert_echoes(port, "one");
    test_line_set_fault(line, TEST_LINE_SILENT);
    g_assert_true(epcd_port_write_secret(port, "key", 3, NULL));
    epcd_port_free(port);
    test_line_free(line);

    g_autofree char *text = NULL;
    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    test_assert_contains(text, "> 6f6e65");
    g_assert_null(strstr(text, "6b6579"));

    const char *address = g_strconcat("replay:",
                                      test_write("sent-in",
                                                 "# EPCD Lab byte log 1\n0.1 > 61\n0.2 < 410a\n"
                                                 "0.3 * \n0.4 > 62\n0.5 < 42\n0.6 < 0a\n",
                                                 -1),
                                      NULL);
    g_test_queue_free((char *)address);
    g_autoptr(EpcdPort) replay = connect_to(address, NULL, NULL);
    const char *answer = NULL;
    g_assert_true(epcd_port_write_secret(replay, "new", 3, NULL) &&
                  epcd_port_write(replay, "b", 1, NULL));
    g_assert_true(epcd_port_read_line(replay, 0, &answer, NULL));
    g_assert_cmpstr(answer, ==, "B");
    g_assert_false(epcd_port_write(replay, "a", 1, NULL));
}

int main(int argc, char **argv)
{
    test_emulators_init(&argc, &argv);
    g_test_add_func("/transport/bytes", test_every_byte_passes);
    g_test_add_func("/transport/refusals", test_refusals_name_their_cause);
    g_test_add_func("/transport/another-name", test_returns_under_another_name);
    g_test_add_func("/transport/log", test_log_replays_and_keeps_secrets);
    return g_test_run();
}
