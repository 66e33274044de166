/* The paper's own method (appendices C and D): truncate, bound e_1 and e_2 from above, partition
 * their rectangle, bound each cell by a moment relaxation, and refine the lowest. */
#pragma once

#include <gio/gio.h>

#include "solver/certificate.h"

/* Called on the solving thread, with a fraction from 0 to 1. */
typedef void (*EpcdProgressFunc)(double fraction, gpointer data);

typedef struct {
    double lower; /* both before the sifting factor */
    double upper;
    double error_rate_limits[2];
    int cutoff;
    int n_programs;
} EpcdSdpBound;

/* Blocks, and keeps a CSDP running on each core. The table must be feasible. */
bool epcd_sdp_solve(const EpcdCertificate *certificate, EpcdProtocol protocol, EpcdSdpBound *bound,
                    EpcdProgressFunc progress, gpointer data, GCancellable *cancellable,
                    GError **error);
