/* The cutting-plane solver. It only proposes a proof: the checker says what that is worth.
 * Callable from any thread, since GLPK's state is made and freed within each call. */
#pragma once

#include "solver/certificate.h"

typedef struct {
    bool feasible;
    EpcdProof proof;
    double upper;      /* the objective at the best point found, before the sifting factor */
    uint32_t conflict; /* if infeasible, a bit for each table row of a minimal conflicting set */
} EpcdSolution;

/* Needs the certificate's intervals. */
bool epcd_convex_solve(const EpcdCertificate *certificate, EpcdProtocol protocol,
                       EpcdSolution *solution, GError **error);
