#include "src/plot/export.h"

#include <cairo-svg.h>
#include <gio/gio.h>
#include <math.h>

#include "src/plot/render.h"

#define PICTURE_SIZE ((EpcdPictureSize){720, 440})
#define PNG_SCALE 2

cairo_status_t epcd_cairo_append(void *content, const unsigned char *bytes, unsigned length)
{
    g_string_append_len(content, (const char *)bytes, length);
    return CAIRO_STATUS_SUCCESS;
}

bool epcd_cairo_check(cairo_status_t status, GError **error)
{
    if (status != CAIRO_STATUS_SUCCESS)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_FAILED, cairo_status_to_string(status));
    return status == CAIRO_STATUS_SUCCESS;
}

void epcd_plot_print(cairo_t *cr, const EpcdPlot *plot, const EpcdViewport *viewport,
                     EpcdPictureSize size)
{
    g_autoptr(PangoFontDescription) font = pango_font_description_from_string("Sans 11");
    const EpcdPlotStyle style = {.ink = {0, 0, 0}, .paper = {1, 1, 1}, .font = font};
    epcd_plot_render(cr, plot, viewport, &style, size.width, size.height);
}

bool epcd_plot_append_picture(const EpcdPlot *plot, const EpcdViewport *viewport,
                              EpcdExportFormat format, EpcdPictureSize size, GString *content,
                              GError **error)
{
    const bool png = format == EPCD_EXPORT_PNG;
    cairo_surface_t *surface =
        png ? cairo_image_surface_create(CAIRO_FORMAT_RGB24, PNG_SCALE * size.width,
                                         PNG_SCALE * size.height)
            : cairo_svg_surface_create_for_stream(epcd_cairo_append, content, size.width,
                                                  size.height);
    if (png)
        cairo_surface_set_device_scale(surface, PNG_SCALE, PNG_SCALE);
    cairo_t *cr = cairo_create(surface);
    epcd_plot_print(cr, plot, viewport, size);

    cairo_status_t status = cairo_status(cr);
    cairo_destroy(cr);
    if (png && status == CAIRO_STATUS_SUCCESS)
        status = cairo_surface_write_to_png_stream(surface, epcd_cairo_append, content);
    cairo_surface_finish(surface);
    cairo_surface_destroy(surface);
    return epcd_cairo_check(status, error);
}

static void append_heading(GString *content, const EpcdAxis *axis)
{
    if (axis->unit[0] != '\0')
        g_string_append_printf(content, ",\"%s (%s)\"", axis->label, axis->unit);
    else
        g_string_append_printf(content, ",\"%s\"", axis->label);
}

static void append_number(GString *content, double value)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE];
    g_string_append_c(content, ',');
    if (!isnan(value))
        g_string_append(content, g_ascii_formatd(text, sizeof text, "%.12g", value));
}

static void write_csv(const EpcdPlot *plot, GString *content)
{
    g_string_append(content, plot->simulated ? "# simulated\nseries" : "series");
    append_heading(content, &plot->x);
    append_heading(content, &plot->y);
    bool has_bars = false;
    for (guint i = 0; i < plot->series->len; i++)
        has_bars |= ((const EpcdSeries *)plot->series->pdata[i])->bars != NULL;
    g_string_append(content, has_bars ? ",bar_below,bar_above,bar_aside\n" : "\n");
    for (guint i = 0; i < plot->series->len; i++) {
        const EpcdSeries *series = plot->series->pdata[i];
        for (size_t point = 0; point < series->n_points; point++) {
            g_string_append_printf(content, "\"%s\"", series->label);
            append_number(content, series->x[point]);
            append_number(content, series->y[point]);
            if (series->bars != NULL) {
                append_number(content, series->bars[point].below);
                append_number(content, series->bars[point].above);
                append_number(content, series->bars[point].aside);
            } else if (has_bars) {
                g_string_append(content, ",,,");
            }
            g_string_append_c(content, '\n');
        }
    }
}

bool epcd_plot_export(const EpcdPlot *plot, const EpcdViewport *viewport, EpcdExportFormat format,
                      const char *path, GError **error)
{
    g_autoptr(GString) content = g_string_new(NULL);
    if (format == EPCD_EXPORT_CSV)
        write_csv(plot, content);
    else if (!epcd_plot_append_picture(plot, viewport, format, PICTURE_SIZE, content, error))
        return false;
    return g_file_set_contents(path, content->str, (gssize)content->len, error);
}
