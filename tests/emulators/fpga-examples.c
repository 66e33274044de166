#include "tests/emulators/fpga-examples.h"

#define N_EXCHANGES 23

GPtrArray *test_fpga_examples(void)
{
    g_autofree char *path =
        g_test_build_filename(G_TEST_DIST, "..", "docs", "transmitter.md", NULL);
    g_autofree char *page = NULL;
    g_assert_true(g_file_get_contents(path, &page, NULL, NULL));
    g_auto(GStrv) lines = g_strsplit(page, "\n", -1);

    GPtrArray *frames = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
    for (char **line = lines; *line != NULL; line++) {
        if (!g_str_has_prefix(*line, frames->len % 2 == 0 ? "> " : "< "))
            continue;
        GByteArray *frame = g_byte_array_new();
        for (char *next = *line + 1; *next != '\0';) {
            const char *before = next;
            const guint8 byte = (guint8)g_ascii_strtoull(before, &next, 16);
            g_assert_cmpint(next - before, ==, 3);
            g_byte_array_append(frame, &byte, 1);
        }
        g_ptr_array_add(frames, frame);
    }
    g_assert_cmpint(frames->len, ==, N_EXCHANGES + N_EXCHANGES);
    return frames;
}
