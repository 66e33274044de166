/* A plot as a file. */
#pragma once

#include "src/plot/plot.h"

typedef enum {
    EPCD_EXPORT_PNG,
    EPCD_EXPORT_SVG,
    EPCD_EXPORT_CSV, /* every point, in units without prefixes */
} EpcdExportFormat;

/* Pictures are black on white. The file appears whole or not at all. Blocks; any thread. */
bool epcd_plot_export(const EpcdPlot *plot, const EpcdViewport *viewport, EpcdExportFormat format,
                      const char *path, GError **error);
