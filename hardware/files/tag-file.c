#include "hardware/files/tag-file.h"

#include <glib/gi18n.h>

#include "hardware/files/ptu.h"
#include "hardware/files/text-tags.h"

/* Tried in this order. A reader answers G_IO_ERROR_NOT_SUPPORTED to a file that is not its own. */
static const struct {
    const char *id;
    EpcdTagFile *(*open)(const char *path, GError **error);
} formats[] = {
    {"ptu", epcd_ptu_open},
    {"text", epcd_text_tags_open},
};

bool epcd_tag_format_is_known(const char *format)
{
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (g_str_equal(formats[i].id, format))
            return true;
    }
    return false;
}

EpcdTagFile *epcd_tag_file_open(const char *path, const char *format, GError **error)
{
    g_autofree char *name = g_filename_display_name(path);
    if (g_file_test(path, G_FILE_TEST_EXISTS) &&
        !g_file_test(path, G_FILE_TEST_IS_REGULAR | G_FILE_TEST_IS_DIR)) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_NOT_REGULAR_FILE,
                    _("%s: time tags are read from plain files, not from pipes or devices"), name);
        return NULL;
    }

    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (format != NULL && !g_str_equal(formats[i].id, format))
            continue;
        g_autoptr(GError) cause = NULL;
        EpcdTagFile *file = formats[i].open(path, &cause);
        if (file != NULL) {
            file->format = formats[i].id;
            file->name = g_steal_pointer(&name);
            return file;
        }
        if (format != NULL || !g_error_matches(cause, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED)) {
            g_propagate_error(error, g_steal_pointer(&cause));
            return NULL;
        }
    }
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED,
                _("%s: not a known time-tag format: neither a PicoQuant PTU file nor text with a "
                  "header row such as \"time_ps,channel\""),
                name);
    return NULL;
}

void epcd_tag_file_free(EpcdTagFile *file)
{
    file->close(file);
    g_free(file->name);
    g_free(file->description);
    g_free(file->warning);
    g_free(file);
}
