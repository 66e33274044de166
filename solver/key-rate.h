/* From a table to the key rates of the four protocols. Rates are in bits a signal pulse. */
#pragma once

#include "solver/table.h"

typedef enum {
    EPCD_PROTOCOL_BB84,
    EPCD_PROTOCOL_CD,
    EPCD_PROTOCOL_DECOY,
    EPCD_PROTOCOL_EPCD,
    EPCD_N_PROTOCOLS,
} EpcdProtocol;

typedef enum {
    EPCD_RATE_NO_KEY,
    EPCD_RATE_CERTIFIED,
    EPCD_RATE_CONDITIONAL, /* would be certified if a coincidence monitor had passed */
    EPCD_RATE_WITHHELD,    /* the monitor has not passed */
    EPCD_RATE_INFEASIBLE,  /* no yields and error rates give the table */
} EpcdRateStatus;

/* What the coincidence monitor allows for two-photon key. */
typedef enum {
    EPCD_TWO_PHOTON_UNMONITORED,
    EPCD_TWO_PHOTON_WITHHELD,
    EPCD_TWO_PHOTON_CREDITED,
} EpcdTwoPhotonCredit;

typedef struct {
    double correction_inefficiency; /* f */
    double sifting_factor;          /* q */
    double epsilon;                 /* chance that any confidence interval is wrong */
    EpcdBoundKind bound;
    double transmittance; /* of the channel; 0 if unknown */
} EpcdRateSettings;

#define EPCD_RATE_SETTINGS_DEFAULT                                                                 \
    ((EpcdRateSettings){.correction_inefficiency = 1.22, .sifting_factor = 0.5, .epsilon = 1e-10})

typedef struct {
    EpcdRateStatus status;
    double rate;         /* never negative, never above the ceiling */
    double formula_rate; /* privacy term less leak, unclamped; NAN if withheld or infeasible */
    double gap;          /* the true minimum lies at most this far above formula_rate */
    bool capped;         /* the ceiling lowered the rate */
    uint32_t conflict;   /* if infeasible, a bit for each table row in the conflict */
} EpcdRate;

typedef struct {
    EpcdRate protocols[EPCD_N_PROTOCOLS];
    double leak;          /* spent on error correction */
    double analytic_rate; /* the paper's one-decoy bound, not negative; NAN without such a decoy */
    double ceiling;       /* not negative; NAN if the transmittance is unknown */
} EpcdRates;

/* Names for machines, as in the JSON output. */
const char *epcd_protocol_id(EpcdProtocol protocol);
const char *epcd_rate_status_id(EpcdRateStatus status);

bool epcd_protocol_credits_two_photons(EpcdProtocol protocol);

bool epcd_rate_settings_check(const EpcdRateSettings *settings, GError **error);

/* The rates when there is nothing to solve: no key from any protocol. */
EpcdRates epcd_rates_none(void);

bool epcd_rates_solve(const EpcdTable *table, const EpcdRateSettings *settings,
                      EpcdTwoPhotonCredit credit, EpcdRates *rates, GError **error);
