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

char **test_read_reports(const char *const *names)
{
    g_autoptr(GStrvBuilder) arguments = g_strv_builder_new();
    g_strv_builder_add(arguments, g_test_get_filename(G_TEST_DIST, "report", "reader.py", NULL));
    for (; *names != NULL; names++)
        g_strv_builder_add(arguments, test_scratch(*names));
    g_auto(GStrv) argv = g_strv_builder_end(arguments);
    g_autofree char *output = NULL;
    int status = 0;
    g_assert_true(
        g_spawn_sync(NULL, argv, NULL, G_SPAWN_DEFAULT, NULL, NULL, &output, NULL, &status, NULL));
    g_assert_cmpint(status, ==, 0);
    char **texts = g_strsplit(output, "\x1e", -1);
    g_test_queue_destroy((GDestroyNotify)g_strfreev, texts);
    return texts;
}

const char *test_squeeze(const char *text)
{
    g_autoptr(GRegex) spaces = g_regex_new("[\\s\\x{a0}]+", 0, 0, NULL);
    return until_test_ends(g_regex_replace_literal(spaces, text, -1, 0, " ", 0, NULL));
}
