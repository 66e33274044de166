#include "tests/endurance/loose-cables.h"

typedef struct {
    union {
        EpcdInstrument instrument;
        EpcdTransmitter transmitter;
        EpcdAttenuator wheel;
        EpcdPowerMeter meter;
    };
    EpcdInstrument *inner;
    const TestMishaps *mishaps;
} Cable;

/* The instrument at the other end, or NULL while the cable is out. */
static gpointer reach(gpointer instrument, GError **error)
{
    const Cable *cable = instrument;
    const EpcdInstrumentKind kind = cable->inner->driver->kind;
    if (test_mishaps_reach(cable->mishaps, kind, error))
        return cable->inner;
    /* The transmitter takes its power from the cable. */
    if (kind == EPCD_INSTRUMENT_TRANSMITTER) {
        EpcdTransmitter *transmitter = (EpcdTransmitter *)cable->inner;
        g_assert_true(transmitter->stop(transmitter, NULL));
    }
    return NULL;
}

static bool start(EpcdTransmitter *self, const EpcdTransmitterProgram *program, GError **error)
{
    EpcdTransmitter *inner = reach(self, error);
    return inner != NULL && inner->start(inner, program, error);
}

static bool enable_lasers(EpcdTransmitter *self, uint8_t lasers, GError **error)
{
    EpcdTransmitter *inner = reach(self, error);
    return inner != NULL && inner->enable_lasers(inner, lasers, error);
}

static bool read_counter(EpcdTransmitter *self, int64_t *slots, GError **error)
{
    EpcdTransmitter *inner = reach(self, error);
    return inner != NULL && inner->read_counter(inner, slots, error);
}

static bool stop(EpcdTransmitter *self, GError **error)
{
    EpcdTransmitter *inner = reach(self, error);
    return inner != NULL && inner->stop(inner, error);
}

static bool begin_move(EpcdAttenuator *self, double angle_deg, GError **error)
{
    EpcdAttenuator *inner = reach(self, error);
    return inner != NULL && inner->begin_move(inner, angle_deg, error);
}

static bool read_position(EpcdAttenuator *self, EpcdWheelPosition *position, GError **error)
{
    EpcdAttenuator *inner = reach(self, error);
    return inner != NULL && inner->read_position(inner, position, error);
}

static bool read_power(EpcdPowerMeter *self, double *power_w, GError **error)
{
    EpcdPowerMeter *inner = reach(self, error);
    return inner != NULL && inner->read_power(inner, power_w, error);
}

static void cable_close(EpcdInstrument *instrument)
{
    epcd_instrument_close(((Cable *)instrument)->inner);
}

static void fit(EpcdBench *bench, EpcdInstrumentKind kind, const TestMishaps *mishaps, Cable cable)
{
    static const EpcdDriver driver = {.id = "loose-cable", .simulated = true, .close = cable_close};
    cable.inner = bench->instruments[kind];
    cable.mishaps = mishaps;
    cable.instrument = (EpcdInstrument){&driver, g_strdup(cable.inner->identity)};
    bench->instruments[kind] = g_memdup2(&cable, sizeof cable);
}

void test_loose_cables_fit(EpcdBench *bench, const TestMishaps *mishaps)
{
    fit(bench, EPCD_INSTRUMENT_TRANSMITTER, mishaps,
        (Cable){.transmitter = {.start = start,
                                .enable_lasers = enable_lasers,
                                .read_counter = read_counter,
                                .stop = stop}});
    fit(bench, EPCD_INSTRUMENT_ATTENUATOR, mishaps,
        (Cable){.wheel = {.begin_move = begin_move, .read_position = read_position}});
    fit(bench, EPCD_INSTRUMENT_POWER_METER, mishaps, (Cable){.meter = {.read_power = read_power}});
}
