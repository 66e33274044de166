#include "src/plot/matrix.h"

#include <glib/gi18n.h>

#include "src/plot/charts.h"
#include "src/plot/pen.h"

static void put_centred(const EpcdPen *pen, const char *text, double x, double y, double alpha)
{
    epcd_pen_put_text(pen, x - epcd_pen_take_text(pen, text) / 2, y - pen->line_height / 2, alpha);
}

void epcd_matrix_render(cairo_t *cr, double shares[EPCD_N_STATES][EPCD_N_STATES],
                        const EpcdPlotStyle *style, double width, double height)
{
    g_auto(EpcdPen) pen = epcd_pen_new(cr, style);
    epcd_pen_begin_sheet(&pen, _("Share of clicks"), width, height);
    const double left = 2 * pen.line_height + 2 * EPCD_PLOT_PADDING;
    const double top = 3 * pen.line_height + 2 * EPCD_PLOT_PADDING;
    const double cell_width = (width - left - EPCD_PLOT_PADDING) / EPCD_N_STATES;
    const double cell_height = (height - top - EPCD_PLOT_PADDING) / EPCD_N_STATES;
    put_centred(&pen, _("Detected"), left + 2 * cell_width, top - 1.7 * pen.line_height, 0.8);
    epcd_pen_put_upright(&pen, _("Sent"), top + 2 * cell_height);

    for (int sent = 0; sent < EPCD_N_STATES; sent++) {
        const char *letter = epcd_state_name(sent);
        const double y = top + sent * cell_height;
        put_centred(&pen, letter, left + (sent + 0.5) * cell_width, top - 0.6 * pen.line_height, 1);
        put_centred(&pen, letter, left - 0.7 * pen.line_height, y + cell_height / 2, 1);
        for (int detector = 0; detector < EPCD_N_STATES; detector++) {
            const double share = shares[sent][detector];
            const double x = left + detector * cell_width;
            epcd_pen_set_colour(&pen, epcd_state_colour(detector),
                                0.06 + fmin(0.6, fmax(0, 1.2 * share)));
            epcd_pen_fill(&pen, x + 1, y + 1, cell_width - 2, cell_height - 2);
            g_autofree char *text =
                isnan(share) ? g_strdup("—") : g_strdup_printf("%.1f%%", 100 * share);
            put_centred(&pen, text, x + cell_width / 2, y + cell_height / 2, 1);
        }
    }
}
