#include "hardware/files/ptu.h"

#include <glib/gi18n.h>

#include "hardware/files/ptu-header.h"
#include "hardware/files/record-file.h"
#include "hardware/files/tick.h"

#define RECORD_BYTES 4
#define MAGIC "PQTTTR"
#define MAX_STOP_TICKS 0x7FFF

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

/* Flags and no enum: events and overflows follow each other at random, and a branch on them would
 * halve the speed. */
typedef struct {
    bool is_valid;
    bool is_event;
    int32_t channel;
    uint32_t ticks;          /* of the global resolution */
    uint32_t stop_ticks;     /* T3: from the sync to the event */
    uint64_t overflow_ticks; /* what it adds to all later times */
} Record;

typedef struct {
    EpcdRecordFile records;
    Layout layout;
    bool is_t3;
    EpcdTick tick;
    EpcdTick stop_tick;
    uint64_t max_ticks;
    uint64_t base_ticks;
    uint64_t last_sync_ticks;
} Ptu;

/* Each layout gets a loop of its own, with its constants filled in. */
#define SPECIALISED G_ALWAYS_INLINE static inline

SPECIALISED uint64_t if_so(bool condition, uint64_t value)
{
    return -(uint64_t)condition & value;
}

SPECIALISED Record decode_picoharp(uint32_t word, bool is_t3)
{
    const uint32_t channel = word >> 28;
    const uint32_t stop_ticks = is_t3 ? word >> 16 & 0xFFF : 0;
    const uint32_t markers = is_t3 ? stop_ticks : word & 0xF;
    const bool is_event = is_t3 ? channel - 1 < 4 : channel <= 4;
    return (Record){
        .is_valid = (is_t3 ? 0x801EU : 0x801FU) >> channel & 1,
        .is_event = is_event,
        .channel = (int32_t)channel,
        .ticks = word & (is_t3 ? 0xFFFF : 0x0FFFFFFF),
        .stop_ticks = stop_ticks,
        .overflow_ticks = if_so(((channel ^ 15) | markers) == 0, is_t3 ? 65536 : 210698240),
    };
}

SPECIALISED Record decode_hydraharp(uint32_t word, bool is_t3, bool is_v1)
{
    /* The channel, and above it the bit that makes the record special. */
    const uint32_t code = word >> 25;
    const uint32_t sync = 64;
    const uint32_t last_marker = 64 + 15;
    const uint32_t overflow = 64 + 63;
    const uint32_t wrap = is_t3 ? 1024 : 33554432;
    const uint32_t ticks = word & (wrap - 1);
    const uint64_t v1_wrap = is_t3 ? wrap : 33552000;
    return (Record){
        .is_valid =
            code - (last_marker + 1) >= overflow - (last_marker + 1) && (!is_t3 || code != sync),
        .is_event = code < sync + !is_t3,
        .channel = (int32_t)(is_t3 ? code : if_so(code != sync, code + 1)),
        .ticks = ticks,
        .stop_ticks = is_t3 ? word >> 10 & MAX_STOP_TICKS : 0,
        .overflow_ticks =
            if_so(code == overflow, is_v1 ? v1_wrap : (uint64_t)wrap * (ticks + (ticks == 0))),
    };
}

SPECIALISED gssize decode_as(Ptu *self, bool is_picoharp, bool is_t3, const uint8_t *records,
                             size_t n_records, EpcdTag *tags, GError **error)
{
    const bool is_v1 = self->layout == LAYOUT_HYDRAHARP_V1;
    const EpcdFineTime tick = self->tick.length;
    const EpcdFineTime stop_tick = self->stop_tick.length;
    const uint64_t max_ticks = self->max_ticks;
    uint64_t base_ticks = self->base_ticks;
    uint64_t sync_ticks = self->last_sync_ticks;
    uint64_t longest_stop_ticks = 0;
    EpcdTag *next = tags;
    for (size_t i = 0; i < n_records; i++) {
        const uint32_t word = epcd_load_u32(records + i * RECORD_BYTES);
        const Record record =
            is_picoharp ? decode_picoharp(word, is_t3) : decode_hydraharp(word, is_t3, is_v1);
        if (G_UNLIKELY(!record.is_valid))
            return epcd_record_fail(
                &self->records, i, _("no device writes such a record; the file is damaged"), error);
        base_ticks += record.overflow_ticks;
        const uint64_t ticks = base_ticks + if_so(record.is_event, record.ticks);
        if (G_UNLIKELY(ticks > max_ticks))
            return epcd_record_fail_time(&self->records, i, error);

        /* A tag is always written, but kept only if there is one. */
        EpcdFineTime time = tick * ticks;
        if (is_t3) {
            const uint64_t sync_step = if_so(record.is_event, ticks - sync_ticks);
            *next = (EpcdTag){epcd_fine_time_ps(time), EPCD_CHANNEL_IMPLIED_SYNC};
            next += sync_step != 0;
            sync_ticks += sync_step;
            time += stop_tick * record.stop_ticks;
            longest_stop_ticks = MAX(longest_stop_ticks, if_so(record.is_event, record.stop_ticks));
        }
        *next = (EpcdTag){epcd_fine_time_ps(time), record.channel};
        next += record.is_event;
    }
    self->base_ticks = base_ticks;
    self->last_sync_ticks = sync_ticks;
    if (stop_tick * longest_stop_ticks > 2 * tick)
        epcd_tag_file_warn(&self->records.file,
                           _("the header contradicts the data: clicks come more than two sync "
                             "periods after their sync. Do not trust this file's times."));
    return next - tags;
}

static gssize decode(EpcdRecordFile *file, const uint8_t *records, size_t n_records, EpcdTag *tags,
                     GError **error)
{
    Ptu *self = (Ptu *)file;
    if (self->layout == LAYOUT_PICOHARP)
        return self->is_t3 ? decode_as(self, true, true, records, n_records, tags, error)
                           : decode_as(self, true, false, records, n_records, tags, error);
    return self->is_t3 ? decode_as(self, false, true, records, n_records, tags, error)
                       : decode_as(self, false, false, records, n_records, tags, error);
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

static void take_header(Ptu *self, const EpcdPtuHeader *header, const Device *device)
{
    EpcdTagFile *file = &self->records.file;
    self->layout = device->layout;
    self->is_t3 = header->record_type == device->t3_type;
    self->tick = epcd_tick_new((long double)header->global_resolution_s * 1e12L);
    self->max_ticks = self->tick.max_count;
    self->last_sync_ticks = UINT64_MAX;
    g_free(file->description);
    file->description =
        g_strdup_printf("PicoQuant %s, %s", device->device, self->is_t3 ? "T3" : "T2");

    if (self->is_t3) {
        self->stop_tick = epcd_tick_new((long double)header->resolution_s * 1e12L);
        self->max_ticks -=
            (uint64_t)(MAX_STOP_TICKS * header->resolution_s / header->global_resolution_s) + 1;
        file->sync_channel = EPCD_CHANNEL_IMPLIED_SYNC;
        file->sync_rate_hz = 1 / header->global_resolution_s;
    } else if (self->layout != LAYOUT_PICOHARP && header->sync_rate_hz > 0) {
        file->sync_channel = 0;
        file->sync_rate_hz = (double)header->sync_rate_hz;
    }
}

static EpcdTagFile *ptu_open(const EpcdTagSource *source, GError **error)
{
    /* A T3 record can give two tags. */
    static const EpcdRecordLayout layout = {sizeof(Ptu), RECORD_BYTES, 2, decode};
    EpcdPtuHeader header;
    int64_t record_bytes = 0;
    if (!read_header(source->stream, source->size_bytes, &header, &record_bytes, error)) {
        g_prefix_error(error, "%s: ", source->name);
        return NULL;
    }
    const Device *device = find_device(header.record_type);
    const double unit_s =
        header.record_type == device->t3_type ? header.resolution_s : header.global_resolution_s;
    EpcdTagFile *file = epcd_record_file_new(
        source, &layout, epcd_tag_file_begin(source, unit_s * EPCD_PS_PER_S), error);
    if (file == NULL)
        return NULL;

    Ptu *self = (Ptu *)file;
    take_header(self, &header, device);
    const int64_t n_records = header.n_records > 0 ? header.n_records : record_bytes / RECORD_BYTES;
    self->records.n_promised = n_records;
    if (record_bytes > n_records * RECORD_BYTES)
        epcd_tag_file_warn(
            file, _("%lld bytes follow the records that the header counts, and were not read."),
            (long long)(record_bytes - n_records * RECORD_BYTES));
    return file;
}

static EpcdFit ptu_fit(const EpcdTagSample *sample)
{
    return sample->length >= strlen(MAGIC) && memcmp(sample->bytes, MAGIC, strlen(MAGIC)) == 0
               ? EPCD_FIT_DECLARED
               : EPCD_FIT_NONE;
}

const EpcdTagFormat epcd_ptu_format = {"ptu", "PicoQuant PTU", .fit = ptu_fit, .open = ptu_open};
