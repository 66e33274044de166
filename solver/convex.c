/* With Z_k = e_k Y_k the constraints are linear and Y g(Z/Y) is convex, so tangent planes bound
 * it from below. Each round solves a linear program and adds the tangents that it violates.
 *
 * GLPK's own scaling and presolver return wrong optima at high loss, so both stay off. Instead
 * each yield is measured in units of its limit and each row in units of its gain, which keeps
 * every number near 1 at any loss. */
#include "solver/convex.h"

#include <glib/gi18n.h>
#include <glpk.h>
#include <math.h>

#include "solver/dual-bound.h"
#include "solver/entropy.h"

#define MAX_ROUNDS 100
#define TARGET_GAP 1e-7
/* Coefficients below this are dropped, and their row widened to make up for it. */
#define NEGLIGIBLE 1e-13
#define MAX_COLUMNS (2 * (EPCD_MAX_PHOTONS + 1) + 2)

typedef struct {
    const EpcdProblem *problem;
    glp_prob *lp;
    int last_photons;
    double yield_unit[EPCD_MAX_PHOTONS + 1];
    double row_unit[EPCD_TABLE_MAX_ROWS];
    double objective_unit;
} Program;

typedef struct {
    int length;
    int columns[MAX_COLUMNS + 1]; /* GLPK counts from 1 */
    double values[MAX_COLUMNS + 1];
} Row;

/* Columns: the two epigraph variables, then for each k the clicks that are right (Y - Z) and
 * those that are wrong (Z). */
static int epigraph_column(int photons)
{
    return photons;
}

static int right_column(int photons)
{
    return 3 + 2 * photons;
}

static int wrong_column(int photons)
{
    return 4 + 2 * photons;
}

static void row_add(Row *row, int column, double value)
{
    row->length++;
    row->columns[row->length] = column;
    row->values[row->length] = value;
}

static void add_row(glp_prob *lp, const Row *row, int type, double low, double high)
{
    const int index = glp_add_rows(lp, 1);
    glp_set_mat_row(lp, index, row->length, row->columns, row->values);
    glp_set_row_bnds(lp, index, type == GLP_DB && low >= high ? GLP_FX : type, low, high);
}

static void add_observation(const Program *program, int index)
{
    const EpcdConstraint *constraint = &program->problem->constraints[index];
    const double unit = program->row_unit[index];
    double dropped = epcd_poisson_tail(EPCD_MAX_PHOTONS, constraint->intensity) / unit;
    Row gain = {0};
    Row errors = {0};

    for (int k = 0; k <= EPCD_MAX_PHOTONS; k++) {
        const double weight =
            epcd_poisson(k, constraint->intensity) * program->yield_unit[k] / unit;
        if (k > program->last_photons || weight < NEGLIGIBLE) {
            dropped += weight;
            continue;
        }
        row_add(&gain, right_column(k), weight);
        row_add(&gain, wrong_column(k), weight);
        row_add(&errors, wrong_column(k), weight);
    }
    add_row(program->lp, &gain, GLP_DB, constraint->gain.low / unit - dropped,
            constraint->gain.high / unit);
    add_row(program->lp, &errors, GLP_DB, constraint->error_gain.low / unit - dropped,
            constraint->error_gain.high / unit);
}

static void add_tangent(const Program *program, int photons, double error_rate)
{
    const double point = CLAMP(error_rate, 1e-11, 1 - 1e-11);
    const double value = epcd_secret_fraction(photons, point);
    const double slope = epcd_secret_fraction_slope(photons, point);
    Row row = {0};
    row_add(&row, epigraph_column(photons), 1);
    row_add(&row, right_column(photons), -(value - slope * point));
    row_add(&row, wrong_column(photons), -(value + slope * (1 - point)));
    add_row(program->lp, &row, GLP_LO, 0, 0);
}

static double objective_weight(const Program *program, int photons)
{
    return epcd_poisson(photons, program->problem->signal_intensity) * program->yield_unit[photons];
}

static void choose_units(Program *program)
{
    const EpcdProblem *problem = program->problem;
    program->last_photons = 2;
    for (int i = 0; i < problem->n_constraints; i++) {
        const double gain = problem->constraints[i].gain.high;
        program->row_unit[i] = gain > 1e-20 ? gain : 1;
    }
    for (int k = 0; k <= EPCD_MAX_PHOTONS; k++) {
        program->yield_unit[k] = epcd_yield_limit(problem, k);
        for (int i = 0; i < problem->n_constraints; i++) {
            const double weight = epcd_poisson(k, problem->constraints[i].intensity);
            if (weight * program->yield_unit[k] >= NEGLIGIBLE * program->row_unit[i])
                program->last_photons = MAX(program->last_photons, k);
        }
    }
    const double most = objective_weight(program, 1) + objective_weight(program, 2);
    program->objective_unit = most > 1e-30 ? most : 1;
}

/* Rows 2i + 1 and 2i + 2 hold the gain and the errors of constraint i. */
static void build(Program *program, const EpcdProblem *problem)
{
    *program = (Program){.problem = problem, .lp = glp_create_prob()};
    choose_units(program);

    const int n_columns = wrong_column(program->last_photons);
    glp_add_cols(program->lp, n_columns);
    for (int column = 1; column <= n_columns; column++)
        glp_set_col_bnds(program->lp, column, GLP_LO, 0, 0);
    for (int i = 0; i < problem->n_constraints; i++)
        add_observation(program, i);

    for (int k = 0; k <= program->last_photons; k++) {
        Row row = {0};
        row_add(&row, right_column(k), 1);
        row_add(&row, wrong_column(k), 1);
        add_row(program->lp, &row, GLP_UP, 0, 1);
    }
    Row vacuum = {0};
    row_add(&vacuum, right_column(0), 1);
    row_add(&vacuum, wrong_column(0), -1);
    add_row(program->lp, &vacuum, GLP_FX, 0, 0);
}

/* Returns GLP_OPT, GLP_NOFEAS, or another status if the simplex method broke down. */
static int run_simplex(const Program *program)
{
    static const double tolerances[] = {1e-10, 1e-9, 1e-7};
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.meth = GLP_DUALP;
    settings.it_lim = 5000;

    int status = GLP_UNDEF;
    for (size_t i = 0; i < G_N_ELEMENTS(tolerances) && status != GLP_OPT; i++) {
        /* Even "infeasible" is believed only at the loosest tolerance. */
        if (i > 0) {
            glp_std_basis(program->lp);
            settings.meth = GLP_PRIMAL;
        }
        settings.tol_bnd = settings.tol_dj = tolerances[i];
        status = glp_simplex(program->lp, &settings) == 0 ? glp_get_status(program->lp) : GLP_UNDEF;
    }
    return status;
}

static bool is_infeasible(const EpcdProblem *problem, uint32_t kept)
{
    EpcdProblem subset = *problem;
    subset.n_constraints = 0;
    for (int i = 0; i < problem->n_constraints; i++) {
        if (kept & (1U << i))
            subset.constraints[subset.n_constraints++] = problem->constraints[i];
    }
    Program program;
    build(&program, &subset);
    const int status = run_simplex(&program);
    glp_delete_prob(program.lp);
    return status == GLP_NOFEAS;
}

/* Drops each constraint without which the rest still conflict. */
static uint32_t find_conflict(const EpcdProblem *problem)
{
    uint32_t kept = UINT32_MAX >> (32 - problem->n_constraints);
    for (int i = 0; i < problem->n_constraints; i++) {
        if (is_infeasible(problem, kept & ~(1U << i)))
            kept &= ~(1U << i);
    }
    return kept;
}

/* Takes both bounds from the current solution, and adds tangents where it is too low. */
static void harvest_and_cut(const Program *program, EpcdSolution *solution)
{
    const EpcdProblem *problem = program->problem;
    EpcdMultipliers multipliers = {0};
    for (int i = 0; i < problem->n_constraints; i++) {
        const double scale = program->objective_unit / program->row_unit[i];
        multipliers.gain[i] = glp_get_row_dual(program->lp, 2 * i + 1) * scale;
        multipliers.error_gain[i] = glp_get_row_dual(program->lp, 2 * i + 2) * scale;
    }
    const EpcdDualBound dual = epcd_dual_bound(problem, &multipliers);
    if (dual.value > solution->lower) {
        solution->lower = dual.value;
        solution->multipliers = multipliers;
    }

    double objective = 0;
    for (int k = 1; k <= problem->credited_photons; k++) {
        const double wrong = fmax(0, glp_get_col_prim(program->lp, wrong_column(k)));
        const double yield = fmax(0, glp_get_col_prim(program->lp, right_column(k))) + wrong;
        if (yield > 0) {
            objective +=
                objective_weight(program, k) * yield * epcd_secret_fraction(k, wrong / yield);
            add_tangent(program, k, wrong / yield);
        }
        add_tangent(program, k, dual.weakest_errors[k]);
    }
    solution->upper = fmin(solution->upper, objective);
}

static int minimise(const Program *program, EpcdSolution *solution)
{
    for (int k = 1; k <= program->problem->credited_photons; k++) {
        glp_set_obj_coef(program->lp, epigraph_column(k),
                         objective_weight(program, k) / program->objective_unit);
        add_tangent(program, k, 0.02);
        add_tangent(program, k, 0.1);
    }
    for (int round = 0; round < MAX_ROUNDS; round++) {
        const int status = run_simplex(program);
        /* A later breakdown only leaves a wider gap: the bound so far stands. */
        if (status != GLP_OPT)
            return round == 0 ? status : GLP_OPT;
        harvest_and_cut(program, solution);
        if (solution->upper - solution->lower <=
            TARGET_GAP * solution->upper + 1e-10 * program->objective_unit)
            break;
    }
    return GLP_OPT;
}

bool epcd_convex_solve(const EpcdProblem *problem, EpcdSolution *solution, GError **error)
{
    g_return_val_if_fail(problem->n_constraints > 0, false);

    *solution = (EpcdSolution){.upper = HUGE_VAL};
    glp_term_out(GLP_OFF);
    Program program;
    build(&program, problem);
    const int status = minimise(&program, solution);
    glp_delete_prob(program.lp);

    solution->feasible = status == GLP_OPT;
    solution->upper = fmax(solution->upper, solution->lower);
    if (status == GLP_NOFEAS)
        solution->conflict = find_conflict(problem);
    glp_free_env();

    if (status != GLP_OPT && status != GLP_NOFEAS) {
        g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_NUMERIC,
                            _("the linear program for these gains is too ill-conditioned to "
                              "solve; leave out one of two nearly equal intensities"));
        return false;
    }
    return true;
}
