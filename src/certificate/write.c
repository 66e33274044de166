#include <glib/gi18n.h>
#include <math.h>

#include "config.h"
#include "src/certificate/certificate-file.h"
#include "src/json/json.h"

static void add_to_checksum(GChecksum *checksum, const double *values, size_t n_values)
{
    for (size_t i = 0; i < n_values; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        bits = GUINT64_TO_BE(bits);
        g_checksum_update(checksum, (const guchar *)&bits, sizeof bits);
    }
}

char *epcd_certificate_checksum(const EpcdCertificate *certificate, bool simulated)
{
    const EpcdRateSettings *settings = &certificate->settings;
    const double head[] = {simulated,
                           settings->correction_inefficiency,
                           settings->sifting_factor,
                           settings->epsilon,
                           settings->bound == EPCD_BOUND_HOEFFDING,
                           settings->transmittance,
                           settings->intensity_uncertainty};
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    add_to_checksum(checksum, head, G_N_ELEMENTS(head));
    for (int i = 0; i < certificate->table.n_rows; i++) {
        const EpcdTableRow *row = &certificate->table.rows[i];
        const double exact[] = {row->intensity, row->gain, row->qber};
        const double counts[] = {row->intensity, (double)row->pulses, (double)row->clicks,
                                 (double)row->sifted, row->errors};
        if (row->pulses == 0)
            add_to_checksum(checksum, exact, G_N_ELEMENTS(exact));
        else
            add_to_checksum(checksum, counts, G_N_ELEMENTS(counts));
    }
    return g_strdup(g_checksum_get_string(checksum));
}

static void add_inputs(JsonBuilder *json, const EpcdCertificate *certificate, bool simulated)
{
    epcd_json_begin_object(json, "inputs");
    epcd_json_boolean(json, "simulated", simulated);
    epcd_json_rate_settings(json, &certificate->settings);
    epcd_json_begin_array(json, "rows");
    for (int i = 0; i < certificate->table.n_rows; i++) {
        const EpcdTableRow *row = &certificate->table.rows[i];
        json_builder_begin_object(json);
        epcd_json_number(json, "intensity", row->intensity);
        if (row->pulses == 0) {
            epcd_json_number(json, "gain", row->gain);
            epcd_json_number(json, "qber", row->qber);
        } else {
            epcd_json_counts(json, row);
        }
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
    json_builder_end_object(json);
}

static void append_numbers(JsonBuilder *json, const double *values, int n_values)
{
    json_builder_begin_array(json);
    for (int i = 0; i < n_values; i++)
        epcd_json_append_number(json, values[i]);
    json_builder_end_array(json);
}

static void add_proof(JsonBuilder *json, const EpcdProof *proof, int n_rows)
{
    json_builder_set_member_name(json, "proof");
    if (proof->cutoff == 0) {
        json_builder_add_null_value(json);
        return;
    }
    json_builder_begin_object(json);
    epcd_json_integer(json, "cutoff", proof->cutoff);
    append_numbers(json_builder_set_member_name(json, "tangent_points"), proof->tangent_points, 2);
    epcd_json_begin_array(json, "multipliers");
    for (int i = 0; i < n_rows; i++)
        append_numbers(json, proof->multipliers[i], EPCD_N_SIDES);
    json_builder_end_array(json);
    json_builder_end_object(json);
}

char *epcd_certificate_text(const EpcdRates *rates, bool simulated, GError **error)
{
    const EpcdCertificate *certificate = &rates->certificate;
    if (certificate->table.n_rows == 0) {
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA,
                            _("there is no bound to write a certificate for"));
        return NULL;
    }
    g_autofree char *checksum = epcd_certificate_checksum(certificate, simulated);
    g_autoptr(JsonBuilder) json = epcd_json_begin();
    epcd_json_string(json, "format", "epcd-certificate");
    epcd_json_integer(json, "version", EPCD_CERTIFICATE_VERSION);
    epcd_json_string(json, "program", "EPCD Lab " EPCD_VERSION);
    add_inputs(json, certificate, simulated);
    epcd_json_string(json, "inputs_sha256", checksum);

    epcd_json_begin_array(json, "intervals");
    for (int i = 0; i < certificate->table.n_rows; i++) {
        json_builder_begin_object(json);
        epcd_json_interval(json, "gain", certificate->intervals[i].gain);
        epcd_json_interval(json, "qber", certificate->intervals[i].qber);
        json_builder_end_object(json);
    }
    json_builder_end_array(json);

    epcd_json_begin_object(json, "protocols");
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++) {
        epcd_json_begin_object(json, epcd_protocol_id(protocol));
        epcd_json_number(json, "rate", rates->protocols[protocol].rate);
        add_proof(json, &certificate->proofs[protocol], certificate->table.n_rows);
        json_builder_end_object(json);
    }
    json_builder_end_object(json);
    return epcd_json_finish(json);
}

bool epcd_certificate_write(const EpcdRates *rates, bool simulated, const char *path,
                            GError **error)
{
    g_autofree char *text = epcd_certificate_text(rates, simulated, error);
    return text != NULL && g_file_set_contents(path, text, -1, error);
}
