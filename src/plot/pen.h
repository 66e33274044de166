/* Text and rectangles in a plot's style, on whole pixels. */
#pragma once

#include "src/plot/render.h"

#define EPCD_PLOT_PADDING 8.0

typedef struct {
    cairo_t *cr;
    const EpcdPlotStyle *style;
    PangoLayout *layout;
    double line_height;
} EpcdPen;

/* Clearing the pen restores the state of `cr`. */
EpcdPen epcd_pen_new(cairo_t *cr, const EpcdPlotStyle *style);
void epcd_pen_clear(EpcdPen *pen);

/* Paints the paper and the title, and returns the title's width. */
double epcd_pen_begin_sheet(const EpcdPen *pen, const char *title, double width, double height);

void epcd_pen_set_colour(const EpcdPen *pen, EpcdColour colour, double alpha);
void epcd_pen_fill(const EpcdPen *pen, double x, double y, double width, double height);

/* The first makes `text` the pen's text and returns its width; the second draws it. */
double epcd_pen_take_text(const EpcdPen *pen, const char *text);
void epcd_pen_put_text(const EpcdPen *pen, double x, double y, double alpha);

/* Along the left edge, reading upwards. */
void epcd_pen_put_upright(const EpcdPen *pen, const char *text, double centre_y);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(EpcdPen, epcd_pen_clear)
