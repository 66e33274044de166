/* All that is needed to prove a table's key rates, with no solver. See docs/certificates.md. */
#pragma once

#include "solver/table.h"

/* The highest cutoff. At the largest intensity, what lies beyond it weighs under 1e-20. */
#define EPCD_MAX_PHOTONS 64

typedef enum {
    EPCD_PROTOCOL_BB84,
    EPCD_PROTOCOL_CD,
    EPCD_PROTOCOL_DECOY,
    EPCD_PROTOCOL_EPCD,
    EPCD_N_PROTOCOLS,
} EpcdProtocol;

static inline bool epcd_protocol_credits_two_photons(EpcdProtocol protocol)
{
    return protocol == EPCD_PROTOCOL_CD || protocol == EPCD_PROTOCOL_EPCD;
}

static inline bool epcd_protocol_uses_decoys(EpcdProtocol protocol)
{
    return protocol == EPCD_PROTOCOL_DECOY || protocol == EPCD_PROTOCOL_EPCD;
}

typedef struct {
    double correction_inefficiency; /* f */
    double sifting_factor;          /* q */
    double epsilon;                 /* chance that any confidence interval is wrong */
    EpcdBoundKind bound;
    double transmittance;         /* of the channel; 0 if unknown */
    double intensity_uncertainty; /* each intensity is within this share of its stated value */
} EpcdRateSettings;

#define EPCD_RATE_SETTINGS_DEFAULT                                                                 \
    ((EpcdRateSettings){.correction_inefficiency = 1.22, .sifting_factor = 0.5, .epsilon = 1e-10})

/* The four inequalities of a row: Q and EQ are at least, and at most, their intervals' ends. */
typedef enum {
    EPCD_SIDE_GAIN_LOW,
    EPCD_SIDE_GAIN_HIGH,
    EPCD_SIDE_ERRORS_LOW,
    EPCD_SIDE_ERRORS_HIGH,
    EPCD_N_SIDES,
} EpcdSide;

static inline bool epcd_side_is_low(EpcdSide side)
{
    return side == EPCD_SIDE_GAIN_LOW || side == EPCD_SIDE_ERRORS_LOW;
}

static inline bool epcd_side_is_errors(EpcdSide side)
{
    return side >= EPCD_SIDE_ERRORS_LOW;
}

typedef struct {
    int cutoff; /* photon numbers above this are bounded as a tail; 0 if there is no proof */
    double tangent_points[2]; /* error rates for k = 1 and 2, strictly between 0 and 1 */
    double multipliers[EPCD_TABLE_MAX_ROWS][EPCD_N_SIDES]; /* not negative */
} EpcdProof;

typedef struct {
    EpcdTable table;
    EpcdRateSettings settings;
    EpcdRowIntervals intervals[EPCD_TABLE_MAX_ROWS];
    EpcdProof proofs[EPCD_N_PROTOCOLS];
} EpcdCertificate;

static inline double epcd_certificate_sifting_factor(const EpcdCertificate *certificate)
{
    return epcd_table_sifting_factor(&certificate->table, certificate->settings.sifting_factor);
}
