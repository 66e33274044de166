#include "src/plot/pen.h"

#include <math.h>

void epcd_pen_clear(EpcdPen *pen)
{
    g_object_unref(pen->layout);
    cairo_restore(pen->cr);
}

EpcdPen epcd_pen_new(cairo_t *cr, const EpcdPlotStyle *style)
{
    cairo_save(cr);
    EpcdPen pen = {cr, style, pango_cairo_create_layout(cr), 0};
    pango_layout_set_font_description(pen.layout, style->font);
    /* Pango gets an empty line's height wrong on a scaled surface. */
    pango_layout_set_text(pen.layout, "0", -1);
    int height = 0;
    pango_layout_get_pixel_size(pen.layout, NULL, &height);
    pen.line_height = height;
    return pen;
}

void epcd_pen_set_colour(const EpcdPen *pen, EpcdColour colour, double alpha)
{
    cairo_set_source_rgba(pen->cr, colour.red, colour.green, colour.blue, alpha);
}

double epcd_pen_take_text(const EpcdPen *pen, const char *text)
{
    int width = 0;
    pango_layout_set_text(pen->layout, text, -1);
    pango_layout_get_pixel_size(pen->layout, &width, NULL);
    return width;
}

void epcd_pen_put_text(const EpcdPen *pen, double x, double y, double alpha)
{
    epcd_pen_set_colour(pen, pen->style->ink, alpha);
    cairo_move_to(pen->cr, round(x), round(y));
    pango_cairo_show_layout(pen->cr, pen->layout);
    cairo_new_path(pen->cr);
}

void epcd_pen_fill(const EpcdPen *pen, double x, double y, double width, double height)
{
    cairo_rectangle(pen->cr, round(x), round(y), round(width), round(height));
    cairo_fill(pen->cr);
}

double epcd_pen_begin_sheet(const EpcdPen *pen, const char *title, double width, double height)
{
    epcd_pen_set_colour(pen, pen->style->paper, 1);
    epcd_pen_fill(pen, 0, 0, width, height);
    g_autofree char *markup = g_markup_printf_escaped("<b>%s</b>", title);
    int title_width = 0;
    pango_layout_set_markup(pen->layout, markup, -1);
    pango_layout_get_pixel_size(pen->layout, &title_width, NULL);
    epcd_pen_put_text(pen, EPCD_PLOT_PADDING, EPCD_PLOT_PADDING / 2, 1);
    pango_layout_set_attributes(pen->layout, NULL);
    return title_width;
}

void epcd_pen_put_upright(const EpcdPen *pen, const char *text, double centre_y)
{
    const double width = epcd_pen_take_text(pen, text);
    cairo_save(pen->cr);
    cairo_translate(pen->cr, EPCD_PLOT_PADDING / 2, round(centre_y + width / 2));
    cairo_rotate(pen->cr, -G_PI / 2);
    epcd_pen_put_text(pen, 0, 0, 0.8);
    cairo_restore(pen->cr);
}
