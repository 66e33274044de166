#pragma once

#include "src/plot/export.h"
#include "ui/plot-view.h"

/* Asks for a file name, then writes the plot as it is now, on a worker thread. A failure comes
 * out of the view's "export-failed". */
void epcd_plot_export_ask(EpcdPlotView *view, EpcdPlot *plot, const EpcdViewport *viewport,
                          EpcdExportFormat format);
