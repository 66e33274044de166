#include "hardware/files/tag-file.h"

#include <glib/gi18n.h>

#include "hardware/files/line-reader.h"
#include "hardware/files/ptu.h"
#include "hardware/files/text-tags.h"

#define MAX_MAGIC_BYTES 8

/* The first whose magic the file begins with. A reader answers G_IO_ERROR_NOT_SUPPORTED to a file
 * that is not its own after all. */
static const struct {
    const char *id;
    const char *magic;
    EpcdTagFile *(*open)(GInputStream *stream, const char *name, int64_t size_bytes,
                         GError **error);
} formats[] = {
    {"ptu", EPCD_PTU_MAGIC, epcd_ptu_new},
    {"text", "", epcd_text_tags_new},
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

    g_autoptr(GFileInputStream) stream = epcd_file_open(path, error);
    g_autoptr(GFileInfo) info =
        stream != NULL
            ? g_file_input_stream_query_info(stream, G_FILE_ATTRIBUTE_STANDARD_SIZE, NULL, error)
            : NULL;
    return info != NULL ? epcd_tag_file_new(G_INPUT_STREAM(stream), path,
                                            g_file_info_get_size(info), format, error)
                        : NULL;
}

static bool peek(GBufferedInputStream *stream, char *beginning, GError **error)
{
    gssize length = 1;
    while (length > 0 && g_buffered_input_stream_get_available(stream) < MAX_MAGIC_BYTES)
        length = g_buffered_input_stream_fill(stream, MAX_MAGIC_BYTES, NULL, error);
    g_buffered_input_stream_peek(stream, beginning, 0, MAX_MAGIC_BYTES);
    return length >= 0;
}

EpcdTagFile *epcd_tag_file_new(GInputStream *stream, const char *path, int64_t size_bytes,
                               const char *format, GError **error)
{
    g_autofree char *name = g_filename_display_name(path);
    g_autoptr(GInputStream) buffered = g_buffered_input_stream_new_sized(stream, 65536);
    char beginning[MAX_MAGIC_BYTES + 1] = {0};
    if (!peek(G_BUFFERED_INPUT_STREAM(buffered), beginning, error)) {
        g_prefix_error(error, "%s: ", name);
        return NULL;
    }
    size_t i = 0;
    while (i + 1 < G_N_ELEMENTS(formats) &&
           !(format != NULL ? g_str_equal(formats[i].id, format)
                            : g_str_has_prefix(beginning, formats[i].magic)))
        i++;

    g_autoptr(GError) cause = NULL;
    EpcdTagFile *file = formats[i].open(buffered, name, size_bytes, &cause);
    if (file != NULL) {
        file->format = formats[i].id;
        file->name = g_steal_pointer(&name);
        return file;
    }
    if (format != NULL || !g_error_matches(cause, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED)) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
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
