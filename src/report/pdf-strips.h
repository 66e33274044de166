/* A document cut into strips, each a line of text or a plot, between which a page may end. Lengths
 * are in points. */
#pragma once

#include <gio/gio.h>
#include <pango/pango.h>

#include "src/report/document.h"

#define EPCD_PDF_TEXT_WIDTH_PT 487.0

typedef enum {
    EPCD_FILL_NONE,
    EPCD_FILL_GREY,
    EPCD_FILL_ALERT,
} EpcdStripFill;

typedef struct {
    PangoLayoutLine *line; /* or NULL */
    double x_pt;
    bool is_faint;
} EpcdSpan;

typedef struct {
    double space_before_pt; /* dropped at the top of a page */
    double height_pt;
    double baseline_pt;
    bool keeps_with_next;
    EpcdStripFill fill;
    double rule_darkness; /* of a line along its foot; 0 for none */
    EpcdSpan spans[EPCD_MAX_COLUMNS];
    const EpcdPlot *plot;
    const char *bookmark;
    /* The strips to repeat above this one if it begins a page: its table's headings. */
    guint first_heading;
    guint n_headings;
} EpcdStrip;

typedef struct {
    PangoContext *context;
    GArray *strips;
    GPtrArray *layouts; /* which own the spans' lines */
} EpcdStrips;

/* Borrows from `document`. For this thread alone, whose fonts it uses. Ends early if cancelled. */
EpcdStrips epcd_strips_new(const EpcdDocument *document, GCancellable *cancellable);
void epcd_strips_clear(EpcdStrips *strips);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(EpcdStrips, epcd_strips_clear)
