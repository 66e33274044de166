/* The window's hold on the engine: one bench, and the run on it. GTK thread only; files are
 * opened on a worker, and a run is polled.
 *
 * "changed" is emitted when the state or the bench changes, and "tick" for each frame of a run. */
#pragma once

#include "src/bench/acquisition.h"

#define EPCD_TYPE_SESSION (epcd_session_get_type())
G_DECLARE_FINAL_TYPE(EpcdSession, epcd_session, EPCD, SESSION, GObject)

typedef enum {
    EPCD_SESSION_NO_BENCH,
    EPCD_SESSION_OPENING,
    EPCD_SESSION_READY,
    EPCD_SESSION_RUNNING,
    EPCD_SESSION_STOPPING,
} EpcdSessionState;

/* What the Connect page sets for a run. */
typedef struct {
    EpcdPlan plan;
    /* The simulated bench: */
    double transmittance;
    bool sync_input;
    /* A file: */
    double pulse_rate_hz;
    EpcdChannelMap channels;
} EpcdSetup;

/* All borrowed until the next signal. A pointer is NULL while there is nothing to show. */
typedef struct {
    EpcdSessionState state;
    const EpcdBench *bench;
    const EpcdSnapshot *snapshot;
    const EpcdResult *result;
    EpcdEventLog *log;
    EpcdAcquisitionState run;
    double gate_ps;
    EpcdAttack attack;    /* on the simulated bench */
    GArray *measurements; /* an EpcdMeasurement for each of the latest runs that gave key */
    GPtrArray *devices;   /* of EpcdDevice; NULL until they have been looked for */
    bool fresh;           /* the snapshot is of now */
    bool numbers_due;     /* figures change only a few times a second, so that they can be read */
    const char *failure;  /* of the last thing that the user asked for */
} EpcdSessionView;

EpcdSession *epcd_session_new(void);
const EpcdSessionView *epcd_session_view(EpcdSession *self);

/* Both do nothing during a run. If they fail, the present bench stays. */
void epcd_session_use_simulated(EpcdSession *self);
void epcd_session_open_file(EpcdSession *self, const char *path);

/* Takes over `profile`. The present bench is closed first, since it may hold the same ports. */
void epcd_session_connect(EpcdSession *self, EpcdProfile *profile);

void epcd_session_find_devices(EpcdSession *self);

/* The user has turned a manual wheel as the view asks. */
void epcd_session_confirm_angle(EpcdSession *self);

void epcd_session_start(EpcdSession *self, const EpcdSetup *setup);
void epcd_session_stop(EpcdSession *self);

/* During a run, this starts the counts afresh. */
void epcd_session_set_gate(EpcdSession *self, double gate_ps);

/* Acts at once, also during a run. */
void epcd_session_set_attack(EpcdSession *self, EpcdAttack attack);

/* NULL takes the failure away. */
void epcd_session_set_failure(EpcdSession *self, const char *message);
