#include "solver/sdp/csdp.h"

#include <glib/gi18n.h>
#include <glib/gstdio.h>
#include <math.h>
#include <signal.h>
#include <string.h>

#include "solver/table.h"

/* CSDP's exit codes from 1 to 9 are verdicts on the problem; higher ones are its own failures. */
#define CSDP_SOLVED 0
#define CSDP_NEARLY_SOLVED 3
#define CSDP_LAST_VERDICT 9
/* A hundred times the accuracy that it promises for each. */
#define SOLVED_MARGIN 1e-6
#define NEARLY_SOLVED_MARGIN 1e-3

#define MAX_OUTPUT_BYTES 65536

static GSubprocess *spawn(const char *folder, GError **error)
{
    const char *name = g_getenv("EPCD_CSDP") != NULL ? g_getenv("EPCD_CSDP") : "csdp";
    g_autofree char *program = g_find_program_in_path(name);
    if (program == NULL) {
        g_set_error(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_CHILD,
                    _("the SDP method needs the program \"%s\" (Debian's coinor-csdp)"), name);
        return NULL;
    }
    g_autoptr(GSubprocessLauncher) launcher = g_subprocess_launcher_new(
        G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_SILENCE);
    g_subprocess_launcher_set_cwd(launcher, folder);
    /* There is a child on each core already. */
    g_subprocess_launcher_setenv(launcher, "OMP_NUM_THREADS", "1", true);
    g_subprocess_launcher_setenv(launcher, "OPENBLAS_NUM_THREADS", "1", true);
    return g_subprocess_launcher_spawn(launcher, error, program, "problem", "solution", NULL);
}

static double number_after(const char *text, const char *label)
{
    const char *place = strstr(text, label);
    return place != NULL ? g_ascii_strtod(place + strlen(label), NULL) : nan("");
}

static bool read_variables(const char *path, double *variables, int n_variables)
{
    g_autofree char *text = NULL;
    if (!g_file_get_contents(path, &text, NULL, NULL))
        return false;
    char *next = text;
    for (int i = 0; i < n_variables; i++) {
        const char *start = next;
        variables[i] = g_ascii_strtod(start, &next);
        if (next == start || !isfinite(variables[i]))
            return false;
    }
    return true;
}

/* Returns what it printed, and its verdict. */
static char *run(const char *folder, int *verdict, GCancellable *cancellable, GError **error)
{
    g_autoptr(GSubprocess) child = spawn(folder, error);
    if (child == NULL)
        return NULL;
    /* Not g_subprocess_communicate(): in GLib 2.74 it can hang on a cancellable that threads share.
     */
    g_autofree char *output = g_malloc0(MAX_OUTPUT_BYTES + 1);
    gsize length = 0;
    const bool was_read = g_input_stream_read_all(g_subprocess_get_stdout_pipe(child), output,
                                                  MAX_OUTPUT_BYTES, &length, cancellable, error);
    if (!was_read || length == MAX_OUTPUT_BYTES)
        g_subprocess_force_exit(child);
    g_subprocess_wait(child, NULL, NULL);
    if (!was_read)
        return NULL;
    /* Ctrl+C at a terminal reaches the children too. */
    if (g_subprocess_get_if_signaled(child) && g_subprocess_get_term_sig(child) == SIGINT) {
        g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_CHILD,
                            _("the SDP method was interrupted"));
        return NULL;
    }
    if (g_subprocess_get_if_signaled(child)) {
        g_set_error(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_CHILD, _("CSDP crashed: %s"),
                    g_strsignal(g_subprocess_get_term_sig(child)));
        return NULL;
    }
    *verdict = g_subprocess_get_exit_status(child);
    if (*verdict > CSDP_LAST_VERDICT || strstr(output, "CSDP") == NULL) {
        g_set_error(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_CHILD,
                    _("CSDP ended with status %d and no answer"), *verdict);
        return NULL;
    }
    return g_steal_pointer(&output);
}

bool epcd_csdp_solve(const char *program, double *variables, int n_variables, double *lower,
                     GCancellable *cancellable, GError **error)
{
    if (g_cancellable_set_error_if_cancelled(cancellable, error))
        return false;
    g_autofree char *folder = g_dir_make_tmp("epcd-sdp-XXXXXX", error);
    if (folder == NULL)
        return false;
    g_autofree char *problem_path = g_build_filename(folder, "problem", NULL);
    g_autofree char *solution_path = g_build_filename(folder, "solution", NULL);
    int verdict = 0;
    g_autofree char *output = NULL;
    if (g_file_set_contents_full(problem_path, program, -1, G_FILE_SET_CONTENTS_NONE, 0600, error))
        output = run(folder, &verdict, cancellable, error);

    bool ok = output != NULL;
    *lower = -HUGE_VAL;
    if (ok && (verdict == CSDP_SOLVED || verdict == CSDP_NEARLY_SOLVED)) {
        /* What CSDP calls the primal is the side that bounds our minimum from below. */
        const double primal = number_after(output, "Primal objective value:");
        *lower = fmin(primal, number_after(output, "Dual objective value:"));
        *lower -=
            (verdict == CSDP_SOLVED ? SOLVED_MARGIN : NEARLY_SOLVED_MARGIN) * (1 + fabs(primal));
        ok = isfinite(primal) && read_variables(solution_path, variables, n_variables);
        if (!ok)
            g_set_error_literal(error, EPCD_SOLVER_ERROR, EPCD_SOLVER_ERROR_CHILD,
                                _("CSDP's answer could not be read"));
    }
    (void)g_remove(problem_path);
    (void)g_remove(solution_path);
    (void)g_rmdir(folder);
    return ok;
}
