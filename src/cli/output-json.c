#include "src/cli/output-json.h"

#include <stdio.h>

void epcd_json_print(JsonBuilder *json)
{
    g_autofree char *text = epcd_json_finish(json);
    /* JSON is UTF-8 in any locale. main() reports a failed write. */
    (void)fputs(text, stdout);
}

void epcd_json_print_error(const GError *error, bool as_invalid)
{
    g_autoptr(JsonBuilder) json = epcd_json_begin();
    if (as_invalid)
        epcd_json_boolean(json, "valid", false);
    epcd_json_string(json, "error", error->message);
    epcd_json_print(json);
}
