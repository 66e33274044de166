/* A plot as data, for the window and for files alike. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#include "src/plot/scale.h"

typedef struct {
    double red;
    double green;
    double blue;
} EpcdColour;

typedef struct {
    const char *label; /* static or translated */
    const char *unit;
    bool si_prefixes;
    /* The range shown unless the user zooms; if they are equal, the data's. */
    double low;
    double high;
} EpcdAxis;

typedef struct {
    char *label;
    EpcdColour colour;
    size_t n_points;
    double *x; /* rising */
    double *y; /* NAN breaks the line */
} EpcdSeries;

typedef struct {
    const char *title; /* static or translated */
    EpcdAxis x;
    EpcdAxis y;
    GPtrArray *series;
    double band_half_width; /* shades this much to each side of x = 0 */
    bool band_has_handles;  /* the user may drag its edges */
    const char *empty_text; /* shown while there are no points */
    bool simulated;
} EpcdPlot;

/* How the user looks at a plot. */
typedef struct {
    bool logarithmic;
    bool zoomed; /* if so, x and y hold */
    EpcdScale x;
    EpcdScale y;
} EpcdViewport;

/* Reference-counted, so that an export can keep one while the window moves on. */
EpcdPlot *epcd_plot_new(const char *title, EpcdAxis x, EpcdAxis y);
EpcdPlot *epcd_plot_ref(EpcdPlot *plot);
void epcd_plot_unref(EpcdPlot *plot);

/* The caller fills in the points. */
EpcdSeries *epcd_plot_add_series(EpcdPlot *plot, const char *label, EpcdColour colour,
                                 size_t n_points);

bool epcd_plot_is_empty(const EpcdPlot *plot);

/* The scales that `viewport` comes to on this plot. */
void epcd_plot_scales(const EpcdPlot *plot, const EpcdViewport *viewport, EpcdScale *x,
                      EpcdScale *y);

/* The index of the point nearest to `x`. The series must have one. */
size_t epcd_series_nearest(const EpcdSeries *series, double x);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EpcdPlot, epcd_plot_unref)
