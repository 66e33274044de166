#include "hardware/drivers.h"

#include <glib/gi18n.h>

#include "hardware/apt/rotator.h"
#include "hardware/elliptec/ell14.h"
#include "hardware/files/file-tagger.h"
#include "hardware/fpga/driver.h"
#include "hardware/pm100/meter.h"
#include "hardware/simulated/instruments.h"

static const EpcdDriver *const drivers[] = {
    &epcd_sim_transmitter_driver,
    &epcd_sim_tagger_driver,
    &epcd_sim_wheel_driver,
    &epcd_sim_power_meter_driver,
    &epcd_file_tagger_driver,
    &epcd_ell14_driver,
    &epcd_apt_driver,
    &epcd_pm100_driver,
    &epcd_fpga_driver,
};

const char *epcd_instrument_kind_name(EpcdInstrumentKind kind)
{
    static const char *const names[] = {N_("Transmitter"), N_("Time-tagger"), N_("Filter wheel"),
                                        N_("Power meter")};
    return _(names[kind]);
}

const EpcdDriver *epcd_driver_find(EpcdInstrumentKind kind, const char *id, GError **error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(drivers); i++) {
        if (drivers[i]->kind == kind && g_str_equal(drivers[i]->id, id))
            return drivers[i];
    }
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED, _("%s: there is no driver \"%s\""),
                epcd_instrument_kind_name(kind), id);
    return NULL;
}

EpcdInstrument *epcd_instrument_open(const EpcdDriver *driver, const EpcdOpenRequest *request,
                                     GError **error)
{
    EpcdInstrument *instrument = driver->open(request, error);
    if (instrument != NULL)
        instrument->driver = driver;
    return instrument;
}

void epcd_instrument_close(EpcdInstrument *instrument)
{
    if (instrument->driver->close != NULL)
        instrument->driver->close(instrument);
    g_free(instrument->identity);
    g_free(instrument);
}
