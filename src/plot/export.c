#include "src/plot/export.h"

#include <cairo-svg.h>
#include <gio/gio.h>
#include <math.h>

#include "src/plot/render.h"

#define PICTURE_WIDTH 720
#define PICTURE_HEIGHT 440
#define PNG_SCALE 2

static cairo_status_t append_bytes(void *content, const unsigned char *bytes, unsigned length)
{
    g_string_append_len(content, (const char *)bytes, length);
    return CAIRO_STATUS_SUCCESS;
}

static cairo_status_t draw_picture(const EpcdPlot *plot, const EpcdViewport *viewport, bool png,
                                   GString *content)
{
    cairo_surface_t *surface =
        png ? cairo_image_surface_create(CAIRO_FORMAT_RGB24, PNG_SCALE * PICTURE_WIDTH,
                                         PNG_SCALE * PICTURE_HEIGHT)
            : cairo_svg_surface_create_for_stream(append_bytes, content, PICTURE_WIDTH,
                                                  PICTURE_HEIGHT);
    if (png)
        cairo_surface_set_device_scale(surface, PNG_SCALE, PNG_SCALE);
    cairo_t *cr = cairo_create(surface);
    g_autoptr(PangoFontDescription) font = pango_font_description_from_string("Sans 11");
    const EpcdPlotStyle style = {.ink = {0, 0, 0}, .paper = {1, 1, 1}, .font = font};
    epcd_plot_render(cr, plot, viewport, &style, PICTURE_WIDTH, PICTURE_HEIGHT);

    cairo_status_t status = cairo_status(cr);
    cairo_destroy(cr);
    if (png && status == CAIRO_STATUS_SUCCESS)
        status = cairo_surface_write_to_png_stream(surface, append_bytes, content);
    cairo_surface_finish(surface);
    cairo_surface_destroy(surface);
    return status;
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
    g_string_append_c(content, '\n');
    for (guint i = 0; i < plot->series->len; i++) {
        const EpcdSeries *series = plot->series->pdata[i];
        for (size_t point = 0; point < series->n_points; point++) {
            g_string_append_printf(content, "\"%s\"", series->label);
            append_number(content, series->x[point]);
            append_number(content, series->y[point]);
            g_string_append_c(content, '\n');
        }
    }
}

bool epcd_plot_export(const EpcdPlot *plot, const EpcdViewport *viewport, EpcdExportFormat format,
                      const char *path, GError **error)
{
    g_autoptr(GString) content = g_string_new(NULL);
    cairo_status_t status = CAIRO_STATUS_SUCCESS;
    if (format == EPCD_EXPORT_CSV)
        write_csv(plot, content);
    else
        status = draw_picture(plot, viewport, format == EPCD_EXPORT_PNG, content);
    if (status != CAIRO_STATUS_SUCCESS) {
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_FAILED, cairo_status_to_string(status));
        return false;
    }
    return g_file_set_contents(path, content->str, (gssize)content->len, error);
}
