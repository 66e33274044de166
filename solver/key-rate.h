/* From a table to the key rates of the four protocols. Rates are in bits a signal pulse. */
#pragma once

#include "solver/certificate.h"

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
    EpcdRateStatus status;
    double rate;         /* as the checker has proven it */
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
    EpcdCertificate certificate;
} EpcdRates;

/* Names for machines, as in the JSON output. */
const char *epcd_protocol_id(EpcdProtocol protocol);
const char *epcd_rate_status_id(EpcdRateStatus status);

bool epcd_rate_settings_check(const EpcdRateSettings *settings, GError **error);

/* The rates when there is nothing to solve: no key from any protocol. */
EpcdRates epcd_rates_none(void);

bool epcd_rates_solve(const EpcdTable *table, const EpcdRateSettings *settings,
                      EpcdTwoPhotonCredit credit, EpcdRates *rates, GError **error);

/* One protocol alone, for a certificate whose table, settings and intervals are filled in. */
bool epcd_rates_solve_one(EpcdRates *rates, EpcdProtocol protocol, EpcdTwoPhotonCredit credit,
                          GError **error);

/* Takes back every rate, as after an abort. */
void epcd_rates_withhold(EpcdRates *rates);

/* Whether `claimed` rates, one a protocol, follow from the certificate's table. If so, `rates` are
 * those, with the statuses of a table that no monitor has seen. The solver is asked only whether
 * the table is possible at all. */
bool epcd_rates_verify(const EpcdCertificate *certificate, const double *claimed, EpcdRates *rates,
                       GError **error);
