/* CSDP, as a child process in a folder of its own. As a library it would crash under two threads,
 * call exit(), read param.csdp from the working folder, and clash with GLPK's licence.
 * The environment variable EPCD_CSDP names the program if it is not `csdp` on the PATH. */
#pragma once

#include <gio/gio.h>
#include <stdbool.h>

/* Minimises an SDPA `program`. `*lower` is -HUGE_VAL if CSDP ran but did not converge; otherwise
 * `variables` are filled in. Blocks; any number of threads may call it. */
bool epcd_csdp_solve(const char *program, double *variables, int n_variables, double *lower,
                     GCancellable *cancellable, GError **error);
