#include "hardware/files/text-table.h"

#include <glib/gi18n.h>
#include <string.h>

#include "hardware/files/text-number.h"

#define MAX_FIELDS 256
#define MAX_LINES_BEFORE_HEADER 1000
#define MAX_UNIT_BYTES 32
#define NO_BREAK_SPACE "\xC2\xA0"

typedef struct {
    char separator; /* ' ' stands for any run of blanks */
    int n_fields;
    uint32_t found;
    uint32_t repeated;
    int field_of[EPCD_MAX_KNOWN_COLUMNS];
    char units[EPCD_MAX_KNOWN_COLUMNS][MAX_UNIT_BYTES];
} Header;

struct EpcdTextTable {
    const EpcdTableSchema *schema;
    EpcdLineReader *lines;
    Header header;
    bool has_rows;
    char *fields[MAX_FIELDS]; /* of the current row, inside the line reader's buffer */
};

static char *trim(char *text)
{
    for (char *space = text; (space = strstr(space, NO_BREAK_SPACE)) != NULL;)
        space[0] = space[1] = ' ';
    while (g_ascii_isspace(*text))
        text++;
    return g_strchomp(text);
}

/* Between blanks, "QBER (%)" and "2.1 %" are one field each. */
static bool ends_field(const char *text, char separator)
{
    if (separator != ' ')
        return *text == separator;
    if (!g_ascii_isspace(*text))
        return false;
    const char next = text[strspn(text, " \t")];
    return next != '(' && next != '[' && next != '%';
}

/* Cuts `line` up in place. Returns the number of fields up to the last that is not empty, or -1
 * if a quote stays open or there are too many. */
static int split(char *line, char separator, char **fields)
{
    int n_fields = 0;
    int n_filled = 0;
    for (bool more = true; more;) {
        line += strspn(line, separator == '\t' ? " " : " \t");
        char *field = line;
        char *kept = line;
        const bool starts_quoted = *line == '"';
        bool quoted = false;
        for (; *line != '\0' && (quoted || !ends_field(line, separator)); line++) {
            if (starts_quoted && *line == '"')
                quoted = !quoted;
            else
                *kept++ = *line;
        }
        if (quoted || n_fields == MAX_FIELDS)
            return -1;
        more = *line++ != '\0';
        *kept = '\0';
        fields[n_fields++] = field = trim(field);
        if (*field != '\0')
            n_filled = n_fields;
    }
    return n_filled;
}

static bool is_listed(const char *word, size_t length, const char *names)
{
    while (*names != '\0') {
        const size_t name_length = strcspn(names, "|");
        if (name_length == length && strncmp(names, word, length) == 0)
            return true;
        names += name_length + (names[name_length] == '|');
    }
    return false;
}

/* Lower case, without spaces or punctuation; the micro sign becomes the Greek letter. */
static char *simplify(const char *text, gssize length)
{
    g_autofree char *folded = g_utf8_casefold(text, length);
    GString *simple = g_string_new(NULL);
    for (const char *at = folded; *at != '\0'; at = g_utf8_next_char(at)) {
        const gunichar letter = g_utf8_get_char(at);
        if (g_unichar_isalnum(letter) || letter == '%')
            g_string_append_unichar(simple, letter);
    }
    return g_string_free(simple, false);
}

/* Whether `title` is one of `names`, perhaps followed by a unit. */
static bool match_title(const char *title, const char *names, char *unit)
{
    const char *bracket = title + strcspn(title, "([");
    g_autofree char *name = simplify(title, bracket - title);
    g_autofree char *bracketed = simplify(bracket, -1);
    size_t length = strlen(name);
    if (is_listed(name, length, names)) {
        g_strlcpy(unit, bracketed, MAX_UNIT_BYTES);
        return true;
    }
    while (*bracketed == '\0' && length-- > 1) {
        const char *suffix = name + length;
        if (is_listed(name, length, names) &&
            is_listed(suffix, strlen(suffix), "%|percent|pct|ps|ns|us|μs|ms|s")) {
            g_strlcpy(unit, suffix, MAX_UNIT_BYTES);
            return true;
        }
    }
    return false;
}

static int count_bits(uint32_t bits)
{
    return __builtin_popcount(bits);
}

static Header parse_header(const char *line, char separator, const EpcdTableSchema *schema)
{
    /* numpy writes its header as a comment. */
    const bool commented = line[strspn(line, " \t")] == '#';
    g_autofree char *copy = g_strdup(commented ? strchr(line, '#') + 1 : line);
    char *titles[MAX_FIELDS];
    Header header = {.separator = separator, .n_fields = split(copy, separator, titles)};

    for (int field = 0; field < header.n_fields; field++) {
        for (int column = 0; schema->columns[column] != NULL; column++) {
            if (!match_title(titles[field], schema->columns[column], header.units[column]))
                continue;
            header.repeated |= header.found & (1U << column);
            header.found |= 1U << column;
            header.field_of[column] = field;
            break;
        }
    }
    if (commented && count_bits(header.found) != header.n_fields)
        header.found = 0;
    return header;
}

static char *column_names(const EpcdTableSchema *schema, uint32_t columns)
{
    GString *text = g_string_new(NULL);
    for (int column = 0; schema->columns[column] != NULL; column++) {
        const char *names = schema->columns[column];
        if (columns & (1U << column))
            g_string_append_printf(text, "%s%.*s", text->len > 0 ? ", " : "",
                                   (int)strcspn(names, "|"), names);
    }
    return g_string_free(text, false);
}

/* The fewest columns that would have to be added to `found`. */
static uint32_t missing_columns(const EpcdTableSchema *schema, uint32_t found)
{
    uint32_t missing = schema->layouts[0] & ~found;
    for (const uint32_t *layout = schema->layouts; *layout != 0; layout++) {
        if (count_bits(*layout & ~found) < count_bits(missing))
            missing = *layout & ~found;
    }
    return missing;
}

static void explain_no_header(const EpcdTextTable *table, uint32_t most_found, int64_t line,
                              GError **error)
{
    const char *name = epcd_line_reader_name(table->lines);
    g_autofree char *missing =
        column_names(table->schema, missing_columns(table->schema, most_found));
    if (epcd_text_table_line(table) == 0)
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, _("%s: the file is empty"), name);
    else if (most_found == 0)
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED,
                    _("%s: found no header row that names the columns %s"), name, missing);
    else
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA,
                    _("%s:%d: the header lacks these columns: %s"), name, (int)line, missing);
}

static bool find_header(EpcdTextTable *table, GError **error)
{
    uint32_t most_found = 0;
    int64_t best_line = 0;
    while (epcd_text_table_line(table) < MAX_LINES_BEFORE_HEADER) {
        char *line = NULL;
        const EpcdReadStatus status = epcd_line_reader_next(table->lines, &line, error);
        if (status == EPCD_READ_ERROR)
            return false;
        if (status == EPCD_READ_END)
            break;
        for (const char *separator = "\t;,| "; *separator != '\0'; separator++) {
            table->header = parse_header(line, *separator, table->schema);
            if (missing_columns(table->schema, table->header.found) == 0)
                return true;
            if (count_bits(table->header.found) > count_bits(most_found)) {
                most_found = table->header.found;
                best_line = epcd_text_table_line(table);
            }
        }
    }
    explain_no_header(table, most_found, best_line, error);
    return false;
}

EpcdTextTable *epcd_text_table_open(const char *path, const EpcdTableSchema *schema, GError **error)
{
    return epcd_text_table_new(epcd_line_reader_open(path, error), schema, error);
}

EpcdTextTable *epcd_text_table_new(EpcdLineReader *lines, const EpcdTableSchema *schema,
                                   GError **error)
{
    g_autoptr(EpcdTextTable) table = g_new0(EpcdTextTable, 1);
    table->schema = schema;
    table->lines = lines;
    if (table->lines == NULL || !find_header(table, error))
        return NULL;
    if (table->header.repeated != 0) {
        g_autofree char *names = column_names(schema, table->header.repeated);
        epcd_text_table_fail(table, error, _("more than one column could be: %s"), names);
        return NULL;
    }
    return g_steal_pointer(&table);
}

void epcd_text_table_free(EpcdTextTable *table)
{
    g_clear_pointer(&table->lines, epcd_line_reader_free);
    g_free(table);
}

bool epcd_text_table_has(const EpcdTextTable *table, uint32_t columns)
{
    return (table->header.found & columns) == columns;
}

const char *epcd_text_table_unit(const EpcdTextTable *table, int column)
{
    return table->header.units[column];
}

int64_t epcd_text_table_line(const EpcdTextTable *table)
{
    return epcd_line_reader_number(table->lines);
}

void epcd_text_table_warn_if_cut(const EpcdTextTable *table, GPtrArray *warnings)
{
    if (warnings != NULL && epcd_line_reader_ended_abruptly(table->lines))
        g_ptr_array_add(
            warnings, g_strdup_printf(_("%s:%lld: the last row has no line end. If the file is cut "
                                        "off, its last number is wrong, and so is this result."),
                                      epcd_line_reader_name(table->lines),
                                      (long long)epcd_text_table_line(table)));
}

const char *epcd_text_table_cell(const EpcdTextTable *table, int column)
{
    return table->fields[table->header.field_of[column]];
}

bool epcd_text_table_fail(const EpcdTextTable *table, GError **error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *cause = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    /* A cell that was cut short for the message may end inside a character. */
    g_autofree char *valid = g_utf8_make_valid(cause, -1);
    g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, "%s:%" G_GINT64_FORMAT ": %s",
                epcd_line_reader_name(table->lines), epcd_text_table_line(table), valid);
    return false;
}

static bool check_row(const EpcdTextTable *table, int n_fields, GError **error)
{
    const Header *header = &table->header;
    if (n_fields < 0)
        return epcd_text_table_fail(table, error,
                                    _("a quote is not closed, or the row has over 256 fields"));
    if (n_fields > header->n_fields || (header->separator == ' ' && n_fields < header->n_fields))
        return epcd_text_table_fail(table, error, _("the row has %d fields, but the header has %d"),
                                    n_fields, header->n_fields);
    for (int column = 0; table->schema->columns[column] != NULL; column++) {
        if (!epcd_text_table_has(table, 1U << column) || header->field_of[column] < n_fields)
            continue;
        g_autofree char *name = column_names(table->schema, 1U << column);
        return epcd_text_table_fail(
            table, error, _("the row has no %s; is a cell empty, or the file cut off?"), name);
    }
    return true;
}

/* A spreadsheet's "#N/A", "#DIV/0!" or "####" in the first cell is a bad row, not a comment. */
static bool is_comment(const char *line)
{
    return line[0] == '#' &&
           !g_regex_match_simple("^#([A-Z/0]+[!?]|N/?[A-Z]\\b|[A-Z#]+[,;\t|])", line, 0, 0);
}

EpcdReadStatus epcd_text_table_next(EpcdTextTable *table, GError **error)
{
    for (;;) {
        char *line = NULL;
        const EpcdReadStatus status = epcd_line_reader_next(table->lines, &line, error);
        if (status == EPCD_READ_END && !table->has_rows) {
            epcd_text_table_fail(table, error, _("no row follows the header"));
            return EPCD_READ_ERROR;
        }
        if (status != EPCD_READ_OK)
            return status;
        /* 0x1A is the end-of-file mark of DOS. */
        if (line[0] == 0x1A || is_comment(line + strspn(line, " \t")))
            continue;
        const int n_fields = split(line, table->header.separator, table->fields);
        if (n_fields == 0)
            continue;
        table->has_rows = true;
        return check_row(table, n_fields, error) ? EPCD_READ_OK : EPCD_READ_ERROR;
    }
}

static bool fail_cell(const EpcdTextTable *table, int column, const char *cause, GError **error)
{
    g_autofree char *name = column_names(table->schema, 1U << column);
    return epcd_text_table_fail(table, error, "%s \"%.40s\": %s", name,
                                epcd_text_table_cell(table, column), cause);
}

/* A unit that we do not know may scale the numbers, so it is not passed over. */
static bool check_plain_unit(const EpcdTextTable *table, int column, GError **error)
{
    const char *unit = epcd_text_table_unit(table, column);
    const size_t length = strlen(unit);
    if (length == 0 || is_listed(unit, length, table->schema->columns[column]) ||
        is_listed(unit, length, "1|count|counts|fraction|photons|photonspulse|perpulse"))
        return true;
    g_autofree char *cause = g_strdup_printf(_("the header's unit \"%s\" is not known"), unit);
    return fail_cell(table, column, cause, error);
}

bool epcd_text_table_number(const EpcdTextTable *table, int column, double *value, GError **error)
{
    const char *unit = epcd_text_table_unit(table, column);
    const bool percent_column = is_listed(unit, strlen(unit), "%|percent|pct");
    if (!percent_column && !check_plain_unit(table, column, error))
        return false;

    g_autofree char *text = g_strdup(epcd_text_table_cell(table, column));
    const bool percent_cell = g_str_has_suffix(text, "%");
    if (percent_cell)
        text[strlen(text) - 1] = '\0';
    if (!epcd_text_to_double(trim(text), value))
        return fail_cell(table, column, _("not a number"), error);
    if (percent_column || percent_cell)
        *value /= 100;
    return true;
}

bool epcd_text_table_count(const EpcdTextTable *table, int column, int parts, uint64_t *value,
                           GError **error)
{
    const char *text = epcd_text_table_cell(table, column);
    if (!check_plain_unit(table, column, error))
        return false;
    if (epcd_text_may_group_thousands(text))
        return fail_cell(table, column,
                         _("the mark may be a decimal or a thousands separator; write counts "
                           "without it"),
                         error);
    int64_t tenths = 0;
    bool exact = false;
    if (!epcd_text_to_scaled_integer(text, 1, &tenths, &exact) || !exact || tenths < 0 ||
        tenths % (10 / parts) != 0 || tenths > INT64_C(10000000000000000))
        return fail_cell(table, column, _("not a count from 0 to 1e15"), error);
    *value = (uint64_t)(tenths / (10 / parts));
    return true;
}
