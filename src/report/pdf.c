#include "src/report/pdf.h"

#include <cairo-pdf.h>
#include <glib/gi18n.h>
#include <pango/pangocairo.h>

#include "config.h"
#include "src/plot/export.h"
#include "src/report/pdf-strips.h"

#define PAGE_WIDTH_PT 595.276
#define PAGE_HEIGHT_PT 841.89
#define WIDTH_PT EPCD_PDF_TEXT_WIDTH_PT
#define LEFT_PT ((PAGE_WIDTH_PT - WIDTH_PT) / 2)
#define BANNER_TOP_PT 30.0
#define BANNER_HEIGHT_PT 17.0
#define BODY_TOP_PT 60.0
#define BODY_HEIGHT_PT 720.0
#define FOOTER_TOP_PT 796.0
#define MAX_TITLE_CHARACTERS 200

static const EpcdColour ink = {0, 0, 0};
static const EpcdColour faint_ink = {0.33, 0.33, 0.33};
static const EpcdColour alert_ink = {0.54, 0.22, 0};
static const EpcdColour fills[] = {
    [EPCD_FILL_GREY] = {0.95, 0.95, 0.95}, [EPCD_FILL_ALERT] = {1, 0.94, 0.84}};

static const EpcdStrip *strip_at(const EpcdStrips *strips, guint index)
{
    return &g_array_index(strips->strips, EpcdStrip, index);
}

/* One past the last strip of the page that begins with `first`. */
static guint page_end(const EpcdStrips *strips, guint first)
{
    const EpcdStrip *top = strip_at(strips, first);
    double used_pt = top->height_pt;
    for (guint i = 0; i < top->n_headings; i++)
        used_pt += strip_at(strips, top->first_heading + i)->height_pt;
    guint best = first;
    for (guint next = first + 1; next < strips->strips->len; next++) {
        if (!strip_at(strips, next - 1)->keeps_with_next)
            best = next;
        used_pt += strip_at(strips, next)->space_before_pt + strip_at(strips, next)->height_pt;
        if (used_pt > BODY_HEIGHT_PT)
            return best > first ? best : next;
    }
    return strips->strips->len;
}

static void set_colour(cairo_t *cr, EpcdColour colour)
{
    cairo_set_source_rgb(cr, colour.red, colour.green, colour.blue);
}

static void fill(cairo_t *cr, EpcdColour colour, double top_pt, double width_pt, double height_pt)
{
    set_colour(cr, colour);
    cairo_rectangle(cr, LEFT_PT, top_pt, width_pt, height_pt);
    cairo_fill(cr);
}

static void draw_plot(cairo_t *cr, const EpcdPlot *plot, double top_pt)
{
    cairo_save(cr);
    cairo_translate(cr, LEFT_PT, top_pt);
    cairo_scale(cr, WIDTH_PT / EPCD_FIGURE_SIZE.width, WIDTH_PT / EPCD_FIGURE_SIZE.width);
    epcd_plot_print(cr, plot, &(EpcdViewport){0}, EPCD_FIGURE_SIZE);
    cairo_restore(cr);
}

/* Returns where it ends. */
static double draw_strip(cairo_t *cr, const EpcdStrip *strip, double top_pt)
{
    /* Fills overlap a little, or viewers would show seams between them. */
    if (strip->fill != EPCD_FILL_NONE)
        fill(cr, fills[strip->fill], top_pt, WIDTH_PT, strip->height_pt + 0.5);
    if (strip->fill == EPCD_FILL_ALERT)
        fill(cr, alert_ink, top_pt, 2, strip->height_pt + 0.5);
    if (strip->plot != NULL)
        draw_plot(cr, strip->plot, top_pt);
    for (const EpcdSpan *span = strip->spans; span < strip->spans + EPCD_MAX_COLUMNS; span++) {
        if (span->line == NULL)
            continue;
        set_colour(cr, span->is_faint ? faint_ink : ink);
        cairo_move_to(cr, LEFT_PT + span->x_pt, top_pt + strip->baseline_pt);
        pango_cairo_show_layout_line(cr, span->line);
        cairo_new_path(cr);
    }
    const double grey = 1 - strip->rule_darkness;
    if (strip->rule_darkness > 0)
        fill(cr, (EpcdColour){grey, grey, grey}, top_pt + strip->height_pt - 0.5, WIDTH_PT, 0.5);
    return top_pt + strip->height_pt;
}

static void draw_body(cairo_t *cr, const EpcdStrips *strips, guint first, guint end, int page)
{
    const EpcdStrip *top = strip_at(strips, first);
    double y_pt = BODY_TOP_PT;
    for (guint i = 0; i < top->n_headings; i++)
        y_pt = draw_strip(cr, strip_at(strips, top->first_heading + i), y_pt);
    for (guint i = first; i < end; i++) {
        const EpcdStrip *strip = strip_at(strips, i);
        y_pt += i > first ? strip->space_before_pt : 0;
        if (strip->bookmark != NULL) {
            g_autofree char *link = g_strdup_printf("page=%d pos=[0 %d]", page, (int)y_pt);
            cairo_pdf_surface_add_outline(cairo_get_target(cr), CAIRO_PDF_OUTLINE_ROOT,
                                          strip->bookmark, link, 0);
        }
        y_pt = draw_strip(cr, strip, y_pt);
    }
}

/* One line in the margin, cut short at `width_pt`. */
static void draw_label(cairo_t *cr, PangoContext *context, const char *font_name, const char *text,
                       double top_pt, double width_pt, PangoAlignment alignment)
{
    g_autoptr(PangoLayout) layout = pango_layout_new(context);
    g_autoptr(PangoFontDescription) font = pango_font_description_from_string(font_name);
    pango_layout_set_font_description(layout, font);
    pango_layout_set_width(layout, pango_units_from_double(width_pt));
    pango_layout_set_ellipsize(layout, PANGO_ELLIPSIZE_END);
    pango_layout_set_single_paragraph_mode(layout, true);
    pango_layout_set_auto_dir(layout, false);
    pango_layout_set_alignment(layout, alignment);
    pango_layout_set_text(layout, text, -1);
    cairo_move_to(cr, LEFT_PT, top_pt);
    pango_cairo_show_layout(cr, layout);
    cairo_new_path(cr);
}

static void draw_banner(cairo_t *cr, PangoContext *context, const char *banner)
{
    fill(cr, fills[EPCD_FILL_ALERT], BANNER_TOP_PT, WIDTH_PT, BANNER_HEIGHT_PT);
    set_colour(cr, alert_ink);
    draw_label(cr, context, "Sans Bold 9", banner, BANNER_TOP_PT + 3, WIDTH_PT, PANGO_ALIGN_CENTER);
}

static void draw_footer(cairo_t *cr, PangoContext *context, const char *title, int page,
                        int n_pages)
{
    g_autofree char *number = g_strdup_printf(_("Page %d of %d"), page, n_pages);
    set_colour(cr, faint_ink);
    draw_label(cr, context, "Sans 8", title, FOOTER_TOP_PT, 0.75 * WIDTH_PT, PANGO_ALIGN_LEFT);
    draw_label(cr, context, "Sans 8", number, FOOTER_TOP_PT, WIDTH_PT, PANGO_ALIGN_RIGHT);
}

bool epcd_pdf_render(const EpcdDocument *document, GString *pdf, GCancellable *cancellable,
                     GError **error)
{
    g_auto(EpcdStrips) strips = epcd_strips_new(document, cancellable);
    int n_pages = 0;
    for (guint first = 0; first < strips.strips->len; first = page_end(&strips, first))
        n_pages++;

    g_autofree char *title = g_utf8_substring(
        document->title, 0, MIN(g_utf8_strlen(document->title, -1), MAX_TITLE_CHARACTERS));
    cairo_surface_t *surface =
        cairo_pdf_surface_create_for_stream(epcd_cairo_append, pdf, PAGE_WIDTH_PT, PAGE_HEIGHT_PT);
    cairo_pdf_surface_set_metadata(surface, CAIRO_PDF_METADATA_TITLE, title);
    cairo_pdf_surface_set_metadata(surface, CAIRO_PDF_METADATA_CREATOR, "EPCD Lab " EPCD_VERSION);
    cairo_t *cr = cairo_create(surface);
    guint first = 0;
    for (int page = 1; page <= n_pages && !g_cancellable_is_cancelled(cancellable); page++) {
        const guint end = page_end(&strips, first);
        if (document->banner != NULL)
            draw_banner(cr, strips.context, document->banner);
        draw_body(cr, &strips, first, end, page);
        draw_footer(cr, strips.context, title, page, n_pages);
        cairo_show_page(cr);
        first = end;
    }

    cairo_status_t status = cairo_status(cr);
    cairo_destroy(cr);
    cairo_surface_finish(surface);
    if (status == CAIRO_STATUS_SUCCESS)
        status = cairo_surface_status(surface);
    cairo_surface_destroy(surface);
    return !g_cancellable_set_error_if_cancelled(cancellable, error) &&
           epcd_cairo_check(status, error);
}
