#include "src/calibration/scan-file.h"

#include <glib/gi18n.h>
#include <glib/gstdio.h>
#include <math.h>

#include "hardware/files/text-number.h"
#include "hardware/files/text-table.h"
#include "src/calibration/sector.h"

#define MAX_TITLE_LINES 20
/* Of a reading, however smooth the scan. */
#define LEAST_SIGMA 0.001

enum {
    ANGLE,
    POWER,
    INTENSITY
};

static const EpcdTableSchema schema = {
    .columns = {"angle|deg|degrees|position|theta|θ|wheelangle", "power|p|reading|signal|intensity",
                "mu|μ|meanphotonnumber|mpn"},
    .layouts = {1U << ANGLE | 1U << POWER, 1U << ANGLE | 1U << INTENSITY},
};

/* Whether the line is words, and not a row whose first number has been spoilt. */
static bool is_title(const char *line)
{
    const char *start = line + strspn(line, " \t\"");
    return !g_ascii_isdigit(*start) && strchr("+-.,", *start) == NULL;
}

/* Without a header, the first column is the angle and the second the power. */
static EpcdTextTable *open_bare(const char *path, GPtrArray *warnings, GError **error)
{
    static const int columns[] = {ANGLE, POWER};
    g_autoptr(EpcdLineReader) scout = epcd_line_reader_open(path, error);
    g_autoptr(EpcdLineReader) lines = scout != NULL ? epcd_line_reader_open(path, error) : NULL;
    char *line = NULL;
    while (lines != NULL && epcd_line_reader_number(lines) < MAX_TITLE_LINES &&
           epcd_line_reader_next(scout, &line, NULL) == EPCD_READ_OK &&
           (epcd_line_is_void(line) || line[strspn(line, " \t,;")] == '\0' || is_title(line))) {
        if (!epcd_line_is_void(line) && line[strspn(line, " \t,;")] != '\0')
            g_ptr_array_add(
                warnings,
                g_strdup_printf(_("%s:%d: this line was taken as a title, and the columns "
                                  "as degrees and power."),
                                epcd_line_reader_name(scout), (int)epcd_line_reader_number(scout)));
        epcd_line_reader_next(lines, &line, NULL);
    }
    return epcd_text_table_new_bare(g_steal_pointer(&lines), &schema, columns,
                                    G_N_ELEMENTS(columns));
}

static bool read_cell(const EpcdTextTable *table, int column, const char *units, double *value,
                      GError **error)
{
    const char *unit = epcd_text_table_unit(table, column);
    if (unit[0] != '\0' && !epcd_text_is_listed(unit, strlen(unit), units))
        return epcd_text_table_fail(table, error, _("the header's unit \"%s\" is not known"), unit);
    return (epcd_text_to_double(epcd_text_table_cell(table, column), value) &&
            fabs(*value) < 1e15) ||
           epcd_text_table_fail(table, error, _("\"%.40s\" is not a number"),
                                epcd_text_table_cell(table, column));
}

static bool read_rows(EpcdTextTable *table, EpcdCalibration *calibration, GPtrArray *warnings,
                      GError **error)
{
    EpcdReadStatus status = EPCD_READ_OK;
    while ((status = epcd_text_table_next(table, error)) == EPCD_READ_OK) {
        if (calibration->n_readings == EPCD_MAX_SCAN_READINGS)
            return epcd_text_table_fail(table, error, _("a scan has at most %d readings"),
                                        EPCD_MAX_SCAN_READINGS);
        EpcdScanReading *reading = &calibration->readings[calibration->n_readings++];
        const int column = epcd_text_table_has(table, 1U << INTENSITY) ? INTENSITY : POWER;
        if (!read_cell(table, ANGLE, "deg|degree|degrees", &reading->angle_deg, error) ||
            !read_cell(table, column,
                       column == INTENSITY ? "photons|photonspulse"
                                           : "w|mw|uw|μw|nw|pw|v|mv|au|counts|cps|hz|%",
                       &reading->intensity, error))
            return false;
        if (fabs(reading->angle_deg) > 360)
            return epcd_text_table_fail(table, error, _("the angle %g is outside one turn"),
                                        reading->angle_deg);
        reading->angle_deg = fmod(reading->angle_deg + 360, 360);
        reading->sigma = LEAST_SIGMA;
        epcd_text_table_warn_if_cut(table, warnings);
    }
    return status == EPCD_READ_END;
}

static bool scale(EpcdCalibration *calibration, bool is_absolute, double clear_intensity,
                  GError **error)
{
    const double level = epcd_sector_clear_level(calibration);
    const char *fault = NULL;
    if (is_absolute && clear_intensity > 0)
        fault = _("it gives μ itself, so μ through the clear sector must not be given");
    else if (!is_absolute && clear_intensity == 0)
        fault = _("it gives powers, so μ through the clear sector must be given");
    else if (!is_absolute && isnan(level))
        fault = _(
            "it shows no clear sector: that takes three or more level readings, above all others");
    if (fault != NULL)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, fault);
    for (int i = 0; i < calibration->n_readings && fault == NULL && !is_absolute; i++)
        calibration->readings[i].intensity *= clear_intensity / level;
    return fault == NULL;
}

EpcdCalibration *epcd_scan_file_read(const char *path, double clear_intensity, double uncertainty,
                                     GPtrArray *warnings, GError **error)
{
    g_autoptr(GError) fault = NULL;
    g_autoptr(EpcdTextTable) table = epcd_text_table_open(path, &schema, &fault);
    if (g_error_matches(fault, G_IO_ERROR, G_IO_ERROR_NOT_SUPPORTED))
        table = open_bare(path, warnings, error);
    else if (fault != NULL)
        g_propagate_error(error, g_steal_pointer(&fault));
    g_autoptr(EpcdCalibration) calibration = epcd_calibration_new(EPCD_CALIBRATED_BY_FILE);
    if (table == NULL || !read_rows(table, calibration, warnings, error))
        return NULL;

    /* The scan is at least as old as its file. */
    GStatBuf status;
    if (g_stat(path, &status) == 0)
        calibration->measured_s = CLAMP(status.st_mtime, 0, calibration->measured_s);
    calibration->systematic = uncertainty;
    if (epcd_sector_find(calibration, error) &&
        scale(calibration, epcd_text_table_has(table, 1U << INTENSITY), clear_intensity, error))
        return g_steal_pointer(&calibration);
    g_autofree char *name = g_filename_display_name(path);
    g_prefix_error(error, "%s: ", name);
    return NULL;
}
