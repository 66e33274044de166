#include "tests/report/reader.h"

#include "tests/support/files.h"

static const char *until_test_ends(char *text)
{
    g_test_queue_free(text);
    return text;
}

const char *test_scratch(const char *name)
{
    return until_test_ends(g_build_filename(test_scratch_folder(), name, NULL));
}

static const char *run_reader(const char *path, const char *second_path)
{
    const char *argv[] = {g_test_get_filename(G_TEST_DIST, "report", "reader.py", NULL), path,
                          second_path, NULL};
    char *text = NULL;
    int status = 0;
    g_assert_true(g_spawn_sync(NULL, (char **)argv, NULL, G_SPAWN_DEFAULT, NULL, NULL, &text, NULL,
                               &status, NULL));
    g_assert_cmpint(status, ==, 0);
    return until_test_ends(text);
}

const char *test_read_document(const char *path)
{
    return run_reader(path, NULL);
}

void test_compare_data(const char *csv_path, const char *json_path)
{
    run_reader(csv_path, json_path);
}

const char *test_squeeze(const char *text)
{
    g_autoptr(GRegex) spaces = g_regex_new("[\\s\\x{a0}]+", 0, 0, NULL);
    return until_test_ends(g_regex_replace_literal(spaces, text, -1, 0, " ", 0, NULL));
}
