#include "solver/sdp/partition.h"

#include <math.h>

#include "solver/entropy.h"
#include "solver/sdp/csdp.h"
#include "solver/sdp/relaxation.h"

#define TAIL_SHARE 1e-7
#define TARGET_GAP 0.007
/* Of the objective's unit: CSDP cannot tell less from nothing. */
#define NEGLIGIBLE 1e-5
#define MAX_PROGRAMS 4000
/* Fixed, so that the result does not depend on the number of cores. */
#define CELLS_A_ROUND 4

typedef struct {
    EpcdCell cell;
    double lower; /* in units of the objective; it starts as the parent's */
    bool solved;
    EpcdCellPoint point;
    GError *error;
} Piece;

typedef struct {
    EpcdProblem problem;
    GCancellable *cancellable;
    GArray *pieces; /* those that may still hold the minimum */
    double upper;
    int n_programs;
} Search;

/* On a thread of the pool. */
static void solve_piece(gpointer data, gpointer search_data)
{
    Piece *piece = data;
    const Search *search = search_data;
    g_autofree char *program = epcd_relaxation_write(&search->problem, &piece->cell);
    const int n_variables = epcd_relaxation_n_variables(&search->problem);
    g_autofree double *variables = g_new0(double, n_variables);
    double lower = -HUGE_VAL;
    piece->solved = epcd_csdp_solve(program, variables, n_variables, &lower, search->cancellable,
                                    &piece->error) &&
                    isfinite(lower);
    if (piece->solved) {
        piece->lower = fmax(piece->lower, lower);
        piece->point = epcd_relaxation_read(&piece->cell, variables);
    }
}

static bool solve_all(Search *search, Piece *pieces, int n_pieces, GError **error)
{
    GThreadPool *pool =
        g_thread_pool_new(solve_piece, search, (int)g_get_num_processors(), false, NULL);
    for (int i = 0; i < n_pieces; i++)
        g_thread_pool_push(pool, &pieces[i], NULL);
    g_thread_pool_free(pool, false, true);
    search->n_programs += n_pieces;

    bool ok = true;
    for (int i = 0; i < n_pieces; i++) {
        if (pieces[i].error != NULL)
            g_propagate_error(ok ? error : NULL, pieces[i].error);
        ok &= pieces[i].error == NULL;
    }
    return ok;
}

/* e_k is at most the largest e_k Y_k over the least Y_k. */
static bool limit_error_rates(Search *search, double *limits, GError **error)
{
    const int credited = search->problem.credited_photons;
    Piece pieces[2][2];
    for (int k = 0; k < 2; k++) {
        pieces[k][0] = pieces[k][1] = (Piece){.cell.error_rates = {{0, 1}, {0, 1}}, .lower = -1};
        pieces[k][0].cell.yield_costs[k] = 1;
        pieces[k][1].cell.error_costs[k] = -1;
    }
    if (!solve_all(search, pieces[0], 2 * credited, error))
        return false;
    for (int k = 0; k < 2; k++) {
        const double least_yield = pieces[k][0].lower;
        limits[k] = least_yield > 0 ? fmin(1, -pieces[k][1].lower / least_yield) : 1;
    }
    return true;
}

static double worth(const EpcdProblem *problem, int photons)
{
    return photons <= problem->credited_photons
               ? epcd_problem_worth(problem, photons) / problem->objective_unit
               : 0;
}

/* In a cell, g_k is replaced by its least value there. */
static void set_costs(const EpcdProblem *problem, EpcdCell *cell)
{
    for (int k = 1; k <= 2; k++) {
        const EpcdInterval range = cell->error_rates[k - 1];
        cell->yield_costs[k - 1] =
            worth(problem, k) * epcd_secret_fraction(k, CLAMP(0.5, range.low, range.high));
    }
}

static double true_cost(const EpcdProblem *problem, const Piece *piece, int photons)
{
    return worth(problem, photons) * piece->point.yields[photons - 1] *
           epcd_secret_fraction(photons, piece->point.error_rates[photons - 1]);
}

/* The error rate at which g_k is halfway between its values at the ends. */
static double halfway(int photons, EpcdInterval range)
{
    if (range.low < 0.5 && range.high > 0.5)
        return 0.5;
    const double at_low = epcd_secret_fraction(photons, range.low);
    const double middle = (at_low + epcd_secret_fraction(photons, range.high)) / 2;
    for (int step = 0; step < 30; step++) {
        const double point = (range.low + range.high) / 2;
        if ((epcd_secret_fraction(photons, point) > middle) == (at_low > middle))
            range.low = point;
        else
            range.high = point;
    }
    return range.low;
}

/* Cuts across the error rate whose constant cost loses more. */
static void split(const EpcdProblem *problem, const Piece *parent, Piece *halves)
{
    double losses[2];
    for (int k = 1; k <= 2; k++) {
        const EpcdInterval range = parent->cell.error_rates[k - 1];
        losses[k - 1] = parent->solved
                            ? true_cost(problem, parent, k) -
                                  parent->cell.yield_costs[k - 1] * parent->point.yields[k - 1]
                            : range.high - range.low;
    }
    const int k = problem->credited_photons == 2 && losses[1] > losses[0] ? 2 : 1;
    const double cut = halfway(k, parent->cell.error_rates[k - 1]);
    halves[0] = halves[1] = (Piece){.cell = parent->cell, .lower = parent->lower};
    halves[0].cell.error_rates[k - 1].high = halves[1].cell.error_rates[k - 1].low = cut;
}

static int by_falling_bound(gconstpointer first, gconstpointer second)
{
    const double a = ((const Piece *)first)->lower;
    const double b = ((const Piece *)second)->lower;
    return (a < b) - (a > b);
}

static bool add_pieces(Search *search, Piece *pieces, int n_pieces, GError **error)
{
    for (int i = 0; i < n_pieces; i++)
        set_costs(&search->problem, &pieces[i].cell);
    if (!solve_all(search, pieces, n_pieces, error))
        return false;
    for (const Piece *piece = pieces; piece < pieces + n_pieces; piece++) {
        if (piece->solved)
            search->upper = fmin(search->upper, true_cost(&search->problem, piece, 1) +
                                                    true_cost(&search->problem, piece, 2) +
                                                    piece->point.penalty);
    }
    g_array_append_vals(search->pieces, pieces, (guint)n_pieces);
    g_array_sort(search->pieces, by_falling_bound);
    return true;
}

static const Piece *lowest(const Search *search)
{
    return &g_array_index(search->pieces, Piece, search->pieces->len - 1);
}

/* 1 or less once the lowest cell is close enough to the best point. */
static double gap_over_target(const Search *search)
{
    return (search->upper - lowest(search)->lower) / (TARGET_GAP * search->upper + NEGLIGIBLE);
}

bool epcd_sdp_solve(const EpcdCertificate *certificate, EpcdProtocol protocol, EpcdSdpBound *bound,
                    EpcdProgressFunc progress, gpointer data, GCancellable *cancellable,
                    GError **error)
{
    g_autoptr(GArray) pieces = g_array_new(false, false, sizeof(Piece));
    g_autofree Search *search = g_new0(Search, 1);
    search->cancellable = cancellable;
    search->pieces = pieces;
    search->upper = 1;
    epcd_problem_init_for(&search->problem, certificate, protocol, TAIL_SHARE);
    if (!limit_error_rates(search, bound->error_rate_limits, error))
        return false;

    Piece fresh[2 * CELLS_A_ROUND] = {
        {.cell.error_rates = {{0, bound->error_rate_limits[0]}, {0, bound->error_rate_limits[1]}}}};
    for (int n_fresh = 1; n_fresh > 0;) {
        if (!add_pieces(search, fresh, n_fresh, error))
            return false;
        progress(1 - log(fmax(1, gap_over_target(search))) / -log(TARGET_GAP), data);
        for (n_fresh = 0; n_fresh < 2 * CELLS_A_ROUND && pieces->len > 0 &&
                          gap_over_target(search) > 1 && search->n_programs < MAX_PROGRAMS;
             n_fresh += 2) {
            split(&search->problem, lowest(search), &fresh[n_fresh]);
            g_array_set_size(pieces, pieces->len - 1);
        }
    }
    bound->lower = lowest(search)->lower * search->problem.objective_unit;
    bound->upper = fmax(bound->lower, search->upper * search->problem.objective_unit);
    bound->cutoff = search->problem.cutoff;
    bound->n_programs = search->n_programs;
    return true;
}
