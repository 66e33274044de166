#include "hardware/files/ptu.h"

#include <glib/gi18n.h>
#include <math.h>

#include "hardware/files/ptu-header.h"

#define RECORD_BYTES 4
#define BATCH_RECORDS 8192

typedef enum {
    LAYOUT_PICOHARP,
    LAYOUT_HYDRAHARP_V1, /* an overflow record always counts once */
    LAYOUT_HYDRAHARP_V2,
} Layout;

typedef struct {
    const char *device;
    uint32_t t2_type;
    uint32_t t3_type;
    Layout layout;
} Device;

static const Device devices[] = {
    {"PicoHarp 300", 0x00010203, 0x00010303, LAYOUT_PICOHARP},
    {"HydraHarp V1", 0x00010204, 0x00010304, LAYOUT_HYDRAHARP_V1},
    {"HydraHarp V2", 0x01010204, 0x01010304, LAYOUT_HYDRAHARP_V2},
    {"TimeHarp 260 N", 0x00010205, 0x00010305, LAYOUT_HYDRAHARP_V2},
    {"TimeHarp 260 P", 0x00010206, 0x00010306, LAYOUT_HYDRAHARP_V2},
    {"MultiHarp or PicoHarp 330", 0x00010207, 0x00010307, LAYOUT_HYDRAHARP_V2},
};

typedef enum {
    RECORD_EVENT,
    RECORD_OVERFLOW,
    RECORD_MARKER,
    RECORD_INVALID,
} RecordKind;

typedef struct {
    RecordKind kind;
    int32_t channel;
    uint64_t ticks;      /* of the global resolution: an event's time, or what an overflow adds */
    uint32_t stop_ticks; /* T3: from the sync to the event */
} Record;

typedef struct {
    EpcdTagFile file;
    GInputStream *stream;
    Layout layout;
    bool is_t3;
    /* A double would be picoseconds off within hours. */
    long double tick_ps;
    long double stop_tick_ps;
    int64_t n_records;
    int64_t next_record;
    uint64_t base_ticks;
    uint64_t last_sync_ticks;
} Ptu;

static Record decode_picoharp(uint32_t word, bool is_t3)
{
    const int32_t channel = (int32_t)(word >> 28);
    const uint32_t stop_ticks = is_t3 ? word >> 16 & 0xFFF : 0;
    if (channel == 15) {
        if ((is_t3 ? stop_ticks : word & 0xF) != 0)
            return (Record){.kind = RECORD_MARKER};
        return (Record){.kind = RECORD_OVERFLOW, .ticks = is_t3 ? 65536 : 210698240};
    }
    if (channel > 4 || (is_t3 && channel == 0))
        return (Record){.kind = RECORD_INVALID};
    return (Record){RECORD_EVENT, channel, word & (is_t3 ? 0xFFFF : 0x0FFFFFFF), stop_ticks};
}

static Record decode_hydraharp(uint32_t word, bool is_t3, Layout layout)
{
    const int32_t channel = (int32_t)(word >> 25 & 0x3F);
    const uint64_t wrap = is_t3 ? 1024 : 33554432;
    const uint64_t ticks = word & (wrap - 1);
    if (word >> 31 == 0)
        return (Record){RECORD_EVENT, is_t3 ? channel : channel + 1, ticks,
                        is_t3 ? word >> 10 & 0x7FFF : 0};
    if (channel == 63 && layout == LAYOUT_HYDRAHARP_V1)
        return (Record){.kind = RECORD_OVERFLOW, .ticks = is_t3 ? wrap : 33552000};
    if (channel == 63)
        return (Record){.kind = RECORD_OVERFLOW, .ticks = wrap * MAX(ticks, 1)};
    if (channel == 0 && !is_t3)
        return (Record){.kind = RECORD_EVENT, .channel = 0, .ticks = ticks};
    return (Record){.kind = channel >= 1 && channel <= 15 ? RECORD_MARKER : RECORD_INVALID};
}

static bool fail_record(const Ptu *self, const char *cause, GError **error)
{
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, _("%s: record %lld: %s"),
                self->file.name, (long long)self->next_record + 1, cause);
    return false;
}

static bool add_record(Ptu *self, uint32_t word, EpcdTag *tags, size_t *n_tags, GError **error)
{
    const Record record = self->layout == LAYOUT_PICOHARP
                              ? decode_picoharp(word, self->is_t3)
                              : decode_hydraharp(word, self->is_t3, self->layout);
    if (record.kind == RECORD_INVALID)
        return fail_record(self, _("no device writes such a record; the file is damaged"), error);
    if (record.kind == RECORD_MARKER)
        return true;

    const uint64_t ticks = self->base_ticks + record.ticks;
    const long double start_ps = (long double)ticks * self->tick_ps;
    const long double stop_ps = record.stop_ticks * self->stop_tick_ps;
    if (start_ps + stop_ps > (long double)EPCD_TIME_LIMIT_PS || ticks > INT64_MAX)
        return fail_record(self, _("its time lies beyond 46 days; the file is damaged"), error);
    if (record.kind == RECORD_OVERFLOW) {
        self->base_ticks = ticks;
        return true;
    }

    if (self->is_t3 && ticks != self->last_sync_ticks) {
        self->last_sync_ticks = ticks;
        tags[(*n_tags)++] = (EpcdTag){llrintl(start_ps), EPCD_CHANNEL_IMPLIED_SYNC};
    }
    if (stop_ps > 2 * self->tick_ps && self->file.warning == NULL)
        self->file.warning =
            g_strdup_printf(_("%s: the header contradicts the data: clicks come more than two "
                              "sync periods after their sync. Do not trust this file's times."),
                            self->file.name);
    tags[(*n_tags)++] = (EpcdTag){llrintl(start_ps + stop_ps), record.channel};
    return true;
}

static EpcdReadStatus ptu_read(EpcdTagFile *file, EpcdTag *tags, size_t capacity, size_t *n_tags,
                               GError **error)
{
    Ptu *self = (Ptu *)file;
    uint32_t words[BATCH_RECORDS];
    for (*n_tags = 0; *n_tags == 0;) {
        /* A T3 record can give two tags. */
        const size_t n_words =
            MIN(MIN(capacity / 2, BATCH_RECORDS), (size_t)(self->n_records - self->next_record));
        if (n_words == 0)
            return EPCD_READ_END;
        gsize n_read = 0;
        if (!g_input_stream_read_all(self->stream, words, n_words * RECORD_BYTES, &n_read, NULL,
                                     error)) {
            g_prefix_error(error, "%s: ", file->name);
            return EPCD_READ_ERROR;
        }
        if (n_read < n_words * RECORD_BYTES) {
            fail_record(self, _("the file was cut off while it was being read"), error);
            return EPCD_READ_ERROR;
        }
        for (size_t i = 0; i < n_words; i++, self->next_record++) {
            if (!add_record(self, GUINT32_FROM_LE(words[i]), tags, n_tags, error))
                return EPCD_READ_ERROR;
        }
    }
    return EPCD_READ_OK;
}

static void ptu_close(EpcdTagFile *file)
{
    g_object_unref(((Ptu *)file)->stream);
}

static const Device *find_device(int64_t record_type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(devices); i++) {
        if (devices[i].t2_type == record_type || devices[i].t3_type == record_type)
            return &devices[i];
    }
    return NULL;
}

static bool is_plausible_tick(double seconds)
{
    return seconds >= 1e-14 && seconds <= 1;
}

/* Returns what is wrong with the header, or NULL. */
static char *find_fault(const EpcdPtuHeader *header, int64_t record_bytes)
{
    const Device *device = find_device(header->record_type);
    if (device == NULL)
        return g_strdup_printf(_("the PTU record type 0x%08llX is not known"),
                               (unsigned long long)header->record_type);
    if (header->bits_per_record != 0 && header->bits_per_record != 32)
        return g_strdup(_("its records are not 32 bits long"));
    if (!is_plausible_tick(header->global_resolution_s) ||
        (header->record_type == device->t3_type && !is_plausible_tick(header->resolution_s)))
        return g_strdup(_("the PTU header gives no usable time resolution"));
    if (header->n_records > record_bytes / RECORD_BYTES)
        return g_strdup_printf(_("the file is cut off: its header promises %lld records, but it "
                                 "holds %lld"),
                               (long long)header->n_records,
                               (long long)record_bytes / RECORD_BYTES);
    if (header->n_records <= 0 && record_bytes % RECORD_BYTES != 0)
        return g_strdup(_("the file is cut off inside its last record"));
    return NULL;
}

static bool read_header(GInputStream *stream, int64_t size_bytes, EpcdPtuHeader *header,
                        int64_t *record_bytes, GError **error)
{
    if (!epcd_ptu_header_read(stream, size_bytes, header, error))
        return false;
    *record_bytes = size_bytes - header->size_bytes;
    /* The count in the header of a file that is still being written means nothing. */
    if (size_bytes == EPCD_SIZE_UNKNOWN) {
        header->n_records = *record_bytes / RECORD_BYTES;
        *record_bytes = header->n_records * RECORD_BYTES;
    }
    g_autofree char *fault = find_fault(header, *record_bytes);
    if (fault != NULL)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, fault);
    return fault == NULL;
}

EpcdTagFile *epcd_ptu_new(GInputStream *stream, const char *name, int64_t size_bytes,
                          GError **error)
{
    EpcdPtuHeader header;
    int64_t record_bytes = 0;
    if (!read_header(stream, size_bytes, &header, &record_bytes, error)) {
        g_prefix_error(error, "%s: ", name);
        return NULL;
    }

    const Device *device = find_device(header.record_type);
    Ptu *self = g_new0(Ptu, 1);
    self->stream = g_object_ref(stream);
    self->layout = device->layout;
    self->is_t3 = header.record_type == device->t3_type;
    self->tick_ps = (long double)header.global_resolution_s * 1e12L;
    self->stop_tick_ps = self->is_t3 ? (long double)header.resolution_s * 1e12L : 0;
    /* 1e-12 is no exact double: a whole number of picoseconds must not drift. */
    if (fabsl(self->tick_ps / roundl(self->tick_ps) - 1) < 1e-15L)
        self->tick_ps = roundl(self->tick_ps);
    self->n_records = header.n_records > 0 ? header.n_records : record_bytes / RECORD_BYTES;
    self->last_sync_ticks = UINT64_MAX;
    self->file = (EpcdTagFile){
        .description =
            g_strdup_printf("PicoQuant %s, %s", device->device, self->is_t3 ? "T3" : "T2"),
        .sync_channel = EPCD_CHANNEL_NONE,
        .read = ptu_read,
        .close = ptu_close,
    };

    if (self->is_t3) {
        self->file.sync_channel = EPCD_CHANNEL_IMPLIED_SYNC;
        self->file.sync_rate_hz = 1 / header.global_resolution_s;
    } else if (self->layout != LAYOUT_PICOHARP && header.sync_rate_hz > 0) {
        self->file.sync_channel = 0;
        self->file.sync_rate_hz = (double)header.sync_rate_hz;
    }
    if (record_bytes > self->n_records * RECORD_BYTES)
        self->file.warning =
            g_strdup_printf(_("%s: %lld bytes follow the records that the header counts, and "
                              "were not read."),
                            name, (long long)(record_bytes - self->n_records * RECORD_BYTES));
    return &self->file;
}
