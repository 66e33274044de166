#include "tests/support/command.h"

#include <sys/wait.h>

static G_GNUC_PRINTF(2, 0) TestCommand run(bool commas, const char *format, va_list values)
{
    g_autofree char *arguments = g_strdup_vprintf(format, values);
    g_autofree char *program = g_shell_quote(g_test_get_filename(G_TEST_BUILT, "..", "epcd", NULL));
    g_autofree char *line = g_strconcat(program, " ", arguments, NULL);
    g_auto(GStrv) argv = NULL;
    g_assert_true(g_shell_parse_argv(line, NULL, &argv, NULL));
    g_auto(GStrv) environment =
        g_environ_setenv(g_get_environ(), "G_DEBUG", "fatal-warnings", true);
    if (commas) {
        environment = g_environ_setenv(environment, "LOCPATH", g_test_get_dir(G_TEST_BUILT), true);
        environment = g_environ_setenv(environment, "LC_ALL", "de_DE.UTF-8", true);
        if (g_strcmp0(g_getenv("LANGUAGE"), "de") != 0)
            environment = g_environ_setenv(environment, "LANGUAGE", "en", true);
    }

    TestCommand command = {0};
    int wait_status = 0;
    g_assert_true(g_spawn_sync(NULL, argv, environment, G_SPAWN_DEFAULT, NULL, NULL, &command.out,
                               &command.err, &wait_status, NULL));
    g_test_message("epcd %s\n%s", arguments, command.err);
    g_assert_true(WIFEXITED(wait_status));
    command.status = WEXITSTATUS(wait_status);
    if (g_strv_contains((const char *const *)argv, "--json")) {
        command.json = json_from_string(command.out, NULL);
        g_assert_true(command.json != NULL && JSON_NODE_HOLDS_OBJECT(command.json));
    }
    return command;
}

TestCommand test_epcd(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    const TestCommand command = run(false, format, values);
    va_end(values);
    return command;
}

TestCommand test_epcd_with_commas(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    const TestCommand command = run(true, format, values);
    va_end(values);
    return command;
}

void test_command_clear(TestCommand *command)
{
    g_free(command->out);
    g_free(command->err);
    g_clear_pointer(&command->json, json_node_unref);
}

JsonNode *test_json(const TestCommand *command, const char *path)
{
    JsonNode *matches = json_path_query(path, command->json, NULL);
    g_test_queue_destroy((GDestroyNotify)json_node_unref, matches);
    if (json_array_get_length(json_node_get_array(matches)) != 1)
        g_error("no single %s in %s", path, command->out);
    return json_array_get_element(json_node_get_array(matches), 0);
}

double test_json_number(const TestCommand *command, const char *path)
{
    return json_node_get_double(test_json(command, path));
}

const char *test_json_string(const TestCommand *command, const char *path)
{
    return json_node_get_string(test_json(command, path));
}

const char *test_example(const char *name)
{
    return g_test_get_filename(G_TEST_DIST, "..", "data", "examples", name, NULL);
}
