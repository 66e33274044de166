#include "hardware/files/text-tags.h"

#include <glib/gi18n.h>
#include <string.h>

#include "hardware/files/text-number.h"
#include "hardware/files/text-table.h"

enum {
    COLUMN_TIME,
    COLUMN_CHANNEL
};

static const EpcdTableSchema schema = {
    .columns = {"time|timestamp|timestamps|timetag|t",
                "channel|ch|chan|detector|input|state|polarisation|polarization"},
    .layouts = {1U << COLUMN_TIME | 1U << COLUMN_CHANNEL},
};

typedef struct {
    EpcdTagFile file;
    EpcdTextTable *table;
    int unit_exponent; /* one unit is 10^this ps */
} TextTags;

static bool find_unit(const EpcdTextTable *table, int *exponent, GError **error)
{
    static const struct {
        const char *name;
        int exponent;
    } units[] = {{"ps", 0}, {"ns", 3}, {"us", 6}, {"μs", 6}, {"ms", 9}, {"s", 12}};

    for (size_t i = 0; i < G_N_ELEMENTS(units); i++) {
        if (g_str_equal(units[i].name, epcd_text_table_unit(table, COLUMN_TIME))) {
            *exponent = units[i].exponent;
            return true;
        }
    }
    return epcd_text_table_fail(table, error,
                                _("the time column needs a unit (ps, ns, us, ms or s) in its "
                                  "name, as in \"time_ps\""));
}

/* H, V, D and A stand for channels 1 to 4. */
static bool parse_channel(const char *text, int32_t *channel)
{
    const char *letter = text[0] != '\0' && text[1] == '\0'
                             ? strchr(EPCD_STATE_LETTERS, g_ascii_toupper(text[0]))
                             : NULL;
    int64_t number = 0;
    bool exact = true;
    if (letter != NULL)
        number = (int64_t)(EPCD_N_STATES - strlen(letter)) + 1;
    else if (!epcd_text_to_scaled_integer(text, 0, &number, &exact))
        return false;
    *channel = (int32_t)number;
    return exact && number >= 0 && number <= EPCD_MAX_CHANNEL;
}

static bool parse_row(const TextTags *self, EpcdTag *tag, GError **error)
{
    const char *time = epcd_text_table_cell(self->table, COLUMN_TIME);
    const char *channel = epcd_text_table_cell(self->table, COLUMN_CHANNEL);
    bool exact = false;
    if (!epcd_text_to_scaled_integer(time, self->unit_exponent, &tag->time_ps, &exact) ||
        ABS(tag->time_ps) > EPCD_TIME_LIMIT_PS)
        return epcd_text_table_fail(self->table, error,
                                    _("time \"%.40s\": not a number within 46 days of 0"), time);
    if (!parse_channel(channel, &tag->channel))
        return epcd_text_table_fail(self->table, error,
                                    _("channel \"%.40s\": not a number from 0 to %d, or H, V, D "
                                      "or A"),
                                    channel, EPCD_MAX_CHANNEL);
    return true;
}

static EpcdReadStatus text_read(EpcdTagFile *file, EpcdTag *tags, size_t capacity, size_t *n_tags,
                                GError **error)
{
    const TextTags *self = (TextTags *)file;
    for (*n_tags = 0; *n_tags < capacity; (*n_tags)++) {
        const EpcdReadStatus status = epcd_text_table_next(self->table, error);
        if (status == EPCD_READ_END)
            break;
        if (status == EPCD_READ_ERROR || !parse_row(self, &tags[*n_tags], error))
            return EPCD_READ_ERROR;
    }
    return *n_tags > 0 ? EPCD_READ_OK : EPCD_READ_END;
}

static void text_close(EpcdTagFile *file)
{
    epcd_text_table_free(((TextTags *)file)->table);
}

EpcdTagFile *epcd_text_tags_new(GInputStream *stream, const char *name,
                                G_GNUC_UNUSED int64_t size_bytes, GError **error)
{
    g_autoptr(EpcdTextTable) table =
        epcd_text_table_new(epcd_line_reader_new(stream, name, error), &schema, error);
    int unit_exponent = 0;
    if (table == NULL || !find_unit(table, &unit_exponent, error))
        return NULL;

    TextTags *self = g_new(TextTags, 1);
    self->table = g_steal_pointer(&table);
    self->unit_exponent = unit_exponent;
    self->file = (EpcdTagFile){
        .description = g_strdup(_("Text table")),
        .sync_channel = EPCD_CHANNEL_NONE,
        .read = text_read,
        .close = text_close,
    };
    return &self->file;
}
