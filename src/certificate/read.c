#include <glib/gi18n.h>
#include <json-glib/json-glib.h>
#include <math.h>

#include "hardware/files/line-reader.h"
#include "src/certificate/certificate-file.h"
#include "src/json/strict.h"

#define MAX_BYTES (1 << 20)

/* After the first fault every getter returns nothing, so that only the end need check. */
typedef struct {
    char *fault;
} Reader;

static void fail(Reader *reader, const char *name)
{
    if (reader->fault == NULL)
        reader->fault = g_strdup_printf(_("\"%s\" is missing or not of the documented form"), name);
}

static JsonNode *member(Reader *reader, JsonNode *object, const char *name)
{
    JsonNode *node = object != NULL && JSON_NODE_HOLDS_OBJECT(object)
                         ? json_object_get_member(json_node_get_object(object), name)
                         : NULL;
    if (node == NULL)
        fail(reader, name);
    return node;
}

static int length(JsonNode *array)
{
    return array != NULL && JSON_NODE_HOLDS_ARRAY(array)
               ? (int)json_array_get_length(json_node_get_array(array))
               : -1;
}

/* Of an array that must have `n_elements`. */
static JsonNode *element(Reader *reader, JsonNode *array, const char *name, int index,
                         int n_elements)
{
    if (length(array) == n_elements)
        return json_array_get_element(json_node_get_array(array), (guint)index);
    fail(reader, name);
    return NULL;
}

static bool holds(JsonNode *node, GType type)
{
    return node != NULL && JSON_NODE_HOLDS_VALUE(node) && json_node_get_value_type(node) == type;
}

static double as_number(Reader *reader, JsonNode *node, const char *name)
{
    if ((holds(node, G_TYPE_DOUBLE) || holds(node, G_TYPE_INT64)) &&
        isfinite(json_node_get_double(node)))
        return json_node_get_double(node);
    fail(reader, name);
    return 0;
}

static double number(Reader *reader, JsonNode *object, const char *name)
{
    return as_number(reader, member(reader, object, name), name);
}

static uint64_t count(Reader *reader, JsonNode *object, const char *name, uint64_t least,
                      uint64_t most)
{
    const double value = number(reader, object, name);
    if (value >= (double)least && value <= (double)most && value == floor(value))
        return (uint64_t)value;
    fail(reader, name);
    return 0;
}

static const char *string(Reader *reader, JsonNode *object, const char *name)
{
    JsonNode *node = member(reader, object, name);
    if (holds(node, G_TYPE_STRING))
        return json_node_get_string(node);
    fail(reader, name);
    return "";
}

static void numbers(Reader *reader, JsonNode *array, const char *name, double *values, int n_values)
{
    for (int i = 0; i < n_values; i++)
        values[i] = as_number(reader, element(reader, array, name, i, n_values), name);
}

static EpcdInterval interval(Reader *reader, JsonNode *object, const char *name)
{
    double ends[2];
    numbers(reader, member(reader, object, name), name, ends, 2);
    return (EpcdInterval){ends[0], ends[1]};
}

static EpcdTableRow read_row(Reader *reader, JsonNode *row)
{
    const double intensity = number(reader, row, "intensity");
    if (reader->fault == NULL && !json_object_has_member(json_node_get_object(row), "pulses"))
        return (EpcdTableRow){.intensity = intensity,
                              .gain = number(reader, row, "gain"),
                              .qber = number(reader, row, "qber")};
    return epcd_table_row_from_counts(intensity, count(reader, row, "pulses", 1, EPCD_MAX_COUNT),
                                      count(reader, row, "clicks", 0, EPCD_MAX_COUNT),
                                      count(reader, row, "sifted", 0, EPCD_MAX_COUNT),
                                      number(reader, row, "errors"));
}

static void read_inputs(Reader *reader, JsonNode *inputs, EpcdCertificateFile *file)
{
    EpcdRateSettings *settings = &file->certificate.settings;
    JsonNode *simulated = member(reader, inputs, "simulated");
    if (holds(simulated, G_TYPE_BOOLEAN))
        file->simulated = json_node_get_boolean(simulated);
    else
        fail(reader, "simulated");
    settings->correction_inefficiency = number(reader, inputs, "f");
    settings->sifting_factor = number(reader, inputs, "q");
    settings->epsilon = number(reader, inputs, "epsilon");
    settings->intensity_uncertainty = number(reader, inputs, "intensity_uncertainty");
    JsonNode *transmittance = member(reader, inputs, "transmittance");
    if (transmittance != NULL && !JSON_NODE_HOLDS_NULL(transmittance))
        settings->transmittance = as_number(reader, transmittance, "transmittance");
    const char *bound = string(reader, inputs, "bound");
    settings->bound = g_str_equal(bound, "hoeffding") ? EPCD_BOUND_HOEFFDING : EPCD_BOUND_EXACT;
    if (settings->bound == EPCD_BOUND_EXACT && !g_str_equal(bound, "exact"))
        fail(reader, "bound");

    JsonNode *rows = member(reader, inputs, "rows");
    if (length(rows) < 1)
        fail(reader, "rows");
    for (int i = 0; reader->fault == NULL && i < length(rows); i++) {
        const EpcdTableRow row = read_row(reader, element(reader, rows, "rows", i, length(rows)));
        g_autoptr(GError) error = NULL;
        if (reader->fault == NULL && !epcd_table_append(&file->certificate.table, &row, &error))
            reader->fault = g_strdup(error->message);
    }
}

static void read_proof(Reader *reader, JsonNode *node, int n_rows, EpcdProof *proof)
{
    if (node == NULL || JSON_NODE_HOLDS_NULL(node))
        return;
    proof->cutoff = (int)count(reader, node, "cutoff", 2, EPCD_MAX_PHOTONS);
    numbers(reader, member(reader, node, "tangent_points"), "tangent_points", proof->tangent_points,
            2);
    JsonNode *multipliers = member(reader, node, "multipliers");
    for (int i = 0; i < n_rows; i++)
        numbers(reader, element(reader, multipliers, "multipliers", i, n_rows), "multipliers",
                proof->multipliers[i], EPCD_N_SIDES);
}

static char *read_root(JsonNode *root, EpcdCertificateFile *file)
{
    Reader reader = {NULL};
    if (!g_str_equal(string(&reader, root, "format"), "epcd-certificate")) {
        g_free(reader.fault);
        return g_strdup(_("this is not an EPCD certificate"));
    }
    const uint64_t version = count(&reader, root, "version", 1, INT32_MAX);
    if (version > EPCD_CERTIFICATE_VERSION)
        return g_strdup_printf(_("its format version, %d, is newer than this program's, %d"),
                               (int)version, EPCD_CERTIFICATE_VERSION);

    EpcdCertificate *certificate = &file->certificate;
    read_inputs(&reader, member(&reader, root, "inputs"), file);
    const int n_rows = certificate->table.n_rows;
    for (int i = 0; i < n_rows; i++) {
        JsonNode *row =
            element(&reader, member(&reader, root, "intervals"), "intervals", i, n_rows);
        certificate->intervals[i].gain = interval(&reader, row, "gain");
        certificate->intervals[i].qber = interval(&reader, row, "qber");
    }
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        JsonNode *claim =
            member(&reader, member(&reader, root, "protocols"), epcd_protocol_id(protocol));
        file->claimed_rates[protocol] = number(&reader, claim, "rate");
        read_proof(&reader, member(&reader, claim, "proof"), n_rows,
                   &certificate->proofs[protocol]);
    }

    g_autofree char *checksum = epcd_certificate_checksum(certificate, file->simulated);
    if (!g_str_equal(string(&reader, root, "inputs_sha256"), checksum) && reader.fault == NULL)
        return g_strdup(_("its inputs have been altered: they do not match their checksum"));
    return reader.fault;
}

bool epcd_certificate_parse(const char *text, size_t n_bytes, EpcdCertificateFile *file,
                            GError **error)
{
    *file = (EpcdCertificateFile){0};
    g_autoptr(GError) cause = NULL;
    g_autoptr(JsonNode) root = n_bytes > 0 ? epcd_json_parse(text, n_bytes, &cause) : NULL;
    g_autofree char *fault = cause != NULL ? g_strdup(cause->message) : read_root(root, file);
    if (fault != NULL)
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, fault);
    return fault == NULL;
}

bool epcd_certificate_read(const char *path, EpcdCertificateFile *file, GError **error)
{
    g_autoptr(GString) text = epcd_file_read_text(path, MAX_BYTES, error);
    if (text == NULL)
        return false;
    if (epcd_certificate_parse(text->str, text->len, file, error))
        return true;
    g_autofree char *name = g_filename_display_name(path);
    g_prefix_error(error, "%s: ", name);
    return false;
}
