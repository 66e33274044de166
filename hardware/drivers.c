#include "hardware/drivers.h"

#include <glib/gi18n.h>

#include "hardware/apt/rotator.h"
#include "hardware/elliptec/ell14.h"
#include "hardware/files/file-tagger.h"
#include "hardware/fpga/driver.h"
#include "hardware/manual/driver.h"
#include "hardware/pm100/meter.h"
#include "hardware/simulated/instruments.h"
#include "hardware/stream/driver.h"
#include "hardware/tagged/driver.h"
#include "hardware/tdc1/driver.h"

const EpcdDriver *const epcd_drivers[] = {
    &epcd_sim_transmitter_driver,
    &epcd_sim_tagger_driver,
    &epcd_sim_wheel_driver,
    &epcd_sim_power_meter_driver,
    &epcd_file_tagger_driver,
    &epcd_fpga_driver,
    &epcd_tagged_transmitter_driver,
    &epcd_tdc1_driver,
    &epcd_stream_tagger_driver,
    &epcd_manual_wheel_driver,
    &epcd_ell14_driver,
    &epcd_apt_driver,
    &epcd_pm100_driver,
    NULL,
};

const char *epcd_instrument_kind_name(EpcdInstrumentKind kind)
{
    static const char *const names[] = {N_("Transmitter"), N_("Time-tagger"), N_("Filter wheel"),
                                        N_("Power meter")};
    return _(names[kind]);
}

const EpcdDriver *epcd_driver_find(EpcdInstrumentKind kind, const char *id, GError **error)
{
    for (const EpcdDriver *const *driver = epcd_drivers; *driver != NULL; driver++) {
        if ((*driver)->kind == kind && g_str_equal((*driver)->id, id))
            return *driver;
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
