#include <glib/gi18n.h>

#include "src/certificate/certificate-file.h"
#include "src/cli/options.h"
#include "src/cli/output-json.h"
#include "src/cli/output-text.h"
#include "src/result/wording.h"

bool epcd_command_verify(EpcdInvocation *call, GError **error)
{
    if (!epcd_options_parse(call, "CERTIFICATE", NULL, NULL, NULL, error))
        return false;
    call->judges_validity = true;
    EpcdCertificateFile file;
    EpcdRates rates;
    if (!epcd_certificate_read(call->arguments[1], &file, error))
        return false;
    if (!epcd_rates_verify(&file.certificate, file.claimed_rates, &rates, error)) {
        g_autofree char *name = g_filename_display_name(call->arguments[1]);
        g_prefix_error(error, _("%s is not valid: "), name);
        return false;
    }

    const EpcdTable *table = &file.certificate.table;
    g_autoptr(GPtrArray) assumptions = g_ptr_array_new_with_free_func(g_free);
    epcd_word_table_assumptions(table, &file.certificate.settings, assumptions);
    if (call->json) {
        g_autoptr(JsonBuilder) json = epcd_json_begin();
        epcd_json_boolean(json, "valid", true);
        epcd_json_boolean(json, "simulated", file.simulated);
        epcd_json_rates(json, &file.certificate.settings, &rates);
        epcd_json_strings(json, "assumptions", assumptions);
        epcd_json_print(json);
        return true;
    }
    g_print("%s\n\n", file.simulated ? _("Valid, for these SIMULATED inputs:")
                                     : _("Valid, for these inputs:"));
    epcd_print_table(table);
    epcd_print_rates(&rates);
    epcd_print_assumptions(assumptions);
    return true;
}
