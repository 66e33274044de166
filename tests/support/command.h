/* Runs the built `epcd` as a user's script would. */
#pragma once

#include <json-glib/json-glib.h>
#include <stdbool.h>

typedef struct {
    int status;
    char *out;
    char *err;
    JsonNode *json; /* if the arguments hold --json */
} TestCommand;

/* The arguments are split as a shell would. The second runs in a decimal-comma locale. */
TestCommand test_epcd(const char *format, ...) G_GNUC_PRINTF(1, 2);
TestCommand test_epcd_with_commas(const char *format, ...) G_GNUC_PRINTF(1, 2);
void test_command_clear(TestCommand *command);

/* The one value at a JSONPath such as "$.protocols.epcd.rate". Lives until the test ends. */
JsonNode *test_json(const TestCommand *command, const char *path);
double test_json_number(const TestCommand *command, const char *path);
const char *test_json_string(const TestCommand *command, const char *path);

/* A file in data/examples. */
const char *test_example(const char *name);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(TestCommand, test_command_clear)
