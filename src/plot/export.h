/* A plot as a file. */
#pragma once

#include <cairo.h>

#include "src/plot/plot.h"

typedef struct {
    int width;
    int height;
} EpcdPictureSize;

typedef enum {
    EPCD_EXPORT_PNG,
    EPCD_EXPORT_SVG,
    EPCD_EXPORT_CSV, /* every point, in units without prefixes */
} EpcdExportFormat;

/* Pictures are black on white. The file appears whole or not at all. Blocks; any thread. */
bool epcd_plot_export(const EpcdPlot *plot, const EpcdViewport *viewport, EpcdExportFormat format,
                      const char *path, GError **error);

/* The picture alone: drawn on `cr`, or as the bytes of a PNG or SVG. */
void epcd_plot_print(cairo_t *cr, const EpcdPlot *plot, const EpcdViewport *viewport,
                     EpcdPictureSize size);
bool epcd_plot_append_picture(const EpcdPlot *plot, const EpcdViewport *viewport,
                              EpcdExportFormat format, EpcdPictureSize size, GString *content,
                              GError **error);

/* A cairo_write_func_t whose `content` is a GString. */
cairo_status_t epcd_cairo_append(void *content, const unsigned char *bytes, unsigned length);
bool epcd_cairo_check(cairo_status_t status, GError **error);
