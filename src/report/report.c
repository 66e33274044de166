#include "src/report/report.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n.h>
#include <glib/gstdio.h>
#include <unistd.h>

#include "src/report/compose.h"
#include "src/report/csv.h"
#include "src/report/data.h"
#include "src/report/html.h"
#include "src/report/pdf.h"

const char *epcd_report_kind_id(EpcdReportKind kind)
{
    static const char *const ids[] = {"pdf", "html", "csv", "json"};
    return ids[kind];
}

bool epcd_report_kind_of(const char *path, EpcdReportKind *kind, GError **error)
{
    const char *dot = strrchr(path, '.');
    for (*kind = 0; dot != NULL && *kind < EPCD_N_REPORT_KINDS; (*kind)++) {
        if (g_ascii_strcasecmp(dot + 1, epcd_report_kind_id(*kind)) == 0)
            return true;
    }
    g_autofree char *name = g_filename_display_name(path);
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_FILENAME,
                _("%s: a report's name must end in .pdf, .html, .csv or .json"), name);
    return false;
}

static bool render(const EpcdRun *run, EpcdReportKind kind, GString *content,
                   GCancellable *cancellable, GError **error)
{
    g_auto(EpcdProvenance) provenance = {0};
    if (!epcd_provenance_find(run, &provenance, error))
        return false;
    if (kind == EPCD_REPORT_PDF || kind == EPCD_REPORT_HTML) {
        g_autoptr(EpcdDocument) document = epcd_report_compose(run, &provenance);
        return kind == EPCD_REPORT_PDF ? epcd_pdf_render(document, content, cancellable, error)
                                       : epcd_html_render(document, content, error);
    }
    g_autoptr(JsonBuilder) json = epcd_json_begin();
    epcd_report_data(json, run, &provenance, kind == EPCD_REPORT_JSON);
    g_autofree char *text =
        kind == EPCD_REPORT_JSON ? epcd_json_finish(json) : epcd_csv_finish(json);
    g_string_append(content, text);
    return true;
}

/* This function and the next leave their cause in errno. */
static bool write_all(int descriptor, const GString *content)
{
    for (size_t n_written = 0; n_written < content->len;) {
        const ssize_t n_bytes =
            write(descriptor, content->str + n_written, content->len - n_written);
        if (n_bytes < 0 && errno != EINTR)
            return false;
        n_written += MAX(0, n_bytes);
    }
    return fsync(descriptor) == 0;
}

static bool move_into_place(const char *draft, const char *path, bool replace)
{
    /* link() never overwrites. A memory stick has no links, and there a look must do. */
    if (!replace && link(draft, path) == 0)
        return true;
    GStatBuf status;
    if (!replace && g_lstat(path, &status) == 0) {
        errno = EEXIST;
        return false;
    }
    return g_rename(draft, path) == 0;
}

static bool store(const GString *content, const char *path, bool replace, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *draft = g_build_filename(folder, ".epcd-report-XXXXXX", NULL);
    const int descriptor = g_mkstemp_full(draft, O_WRONLY | O_CLOEXEC, 0666);
    const bool stored =
        descriptor >= 0 && write_all(descriptor, content) && move_into_place(draft, path, replace);
    const int cause = errno;
    if (descriptor >= 0) {
        close(descriptor);
        (void)g_unlink(draft);
    }
    if (!stored) {
        g_autofree char *name = g_filename_display_name(path);
        g_set_error(error, G_IO_ERROR, g_io_error_from_errno(cause),
                    _("%s could not be written: %s"), name, g_strerror(cause));
    }
    return stored;
}

bool epcd_report_write(const EpcdRun *run, const char *path, bool replace,
                       GCancellable *cancellable, GError **error)
{
    EpcdReportKind kind = EPCD_REPORT_PDF;
    g_autoptr(GString) content = g_string_new(NULL);
    return epcd_report_kind_of(path, &kind, error) &&
           render(run, kind, content, cancellable, error) &&
           !g_cancellable_set_error_if_cancelled(cancellable, error) &&
           store(content, path, replace, error);
}
