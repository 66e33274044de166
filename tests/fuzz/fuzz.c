#include "tests/fuzz/fuzz.h"

#include <glib/gstdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static char *folder;
static char *path;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    fuzz_one(data, size);
    return 0;
}

static void remove_folder(void)
{
    if (path != NULL)
        (void)g_unlink(path);
    (void)g_rmdir(folder);
}

const char *fuzz_folder(void)
{
    if (folder == NULL) {
        folder = g_dir_make_tmp("epcd-fuzz-XXXXXX", NULL);
        g_assert_true(folder != NULL && atexit(remove_folder) == 0);
    }
    return folder;
}

const char *fuzz_write(const char *name, const void *data, size_t size)
{
    if (path != NULL)
        (void)g_unlink(path);
    g_free(path);
    path = g_build_filename(fuzz_folder(), name, NULL);
    g_assert_true(g_file_set_contents_full(path, size > 0 ? data : "", (gssize)size,
                                           G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    return path;
}

void fuzz_check_outcome(bool succeeded, GError **error)
{
    g_assert_true(succeeded == (*error == NULL));
    g_assert_true(succeeded || g_utf8_validate((*error)->message, -1, NULL));
    g_clear_error(error);
}
