#include <glib/gi18n.h>

#include "hardware/files/tag-file.h"
#include "src/cli/options.h"
#include "src/cli/output-json.h"
#include "src/cli/output-text.h"
#include "src/import/tag-summary.h"

static void print_json(const EpcdTagSummary *summary, double period_ps, const GPtrArray *warnings)
{
    g_autoptr(JsonBuilder) json = epcd_json_begin();
    epcd_json_string(json, "format", summary->format);
    epcd_json_string(json, "description", summary->description);
    epcd_json_begin_array(json, "channels");
    for (int channel = 0; channel <= EPCD_MAX_CHANNEL; channel++) {
        if (summary->counts[channel] == 0)
            continue;
        json_builder_begin_object(json);
        epcd_json_integer(json, "channel", channel);
        epcd_json_integer(json, "count", (int64_t)summary->counts[channel]);
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
    if (summary->n_tags > 0) {
        epcd_json_integer(json, "first_ps", summary->first_ps);
        epcd_json_integer(json, "last_ps", summary->last_ps);
    } else {
        epcd_json_number(json, "first_ps", nan(""));
        epcd_json_number(json, "last_ps", nan(""));
    }
    epcd_json_integer(json, "backward_steps", (int64_t)summary->n_backward_steps);
    if (period_ps > 0)
        epcd_json_number(json, "period_ps", period_ps);
    epcd_json_strings(json, "warnings", warnings);
    epcd_json_print(json);
}

static void print_text(const EpcdTagSummary *summary, double period_ps)
{
    g_print("%s\n", summary->description);
    if (summary->n_tags == 0) {
        g_print("%s\n", _("No time tags."));
        return;
    }
    g_print(_("From %lld ps to %lld ps (%.6g s); steps back in time: %llu\n"),
            (long long)summary->first_ps, (long long)summary->last_ps,
            (double)(summary->last_ps - summary->first_ps) / EPCD_PS_PER_S,
            (unsigned long long)summary->n_backward_steps);
    g_print("  %-8s %14s\n", _("Channel"), _("Count"));
    for (int channel = 0; channel <= EPCD_MAX_CHANNEL; channel++) {
        if (summary->counts[channel] > 0)
            g_print("  %-8d %14llu\n", channel, (unsigned long long)summary->counts[channel]);
    }
    if (period_ps > 0)
        g_print(_("Pulse period: %.3f ps\n"), period_ps);
}

bool epcd_command_tags(EpcdInvocation *call, GError **error)
{
    g_autofree char *format = NULL;
    g_autofree char *clock = NULL;
    const GOptionEntry entries[] = {
        {"format", 0, 0, G_OPTION_ARG_STRING, &format,
         N_("Read it as this format (default: go by its content)"), "ptu|text"},
        {"clock", 0, 0, G_OPTION_ARG_STRING, &clock,
         N_("Find the pulse period from the clicks, near this rate"), "HZ"},
        G_OPTION_ENTRY_NULL,
    };
    double clock_hz = EPCD_MIN_PULSE_RATE_HZ;
    if (!epcd_options_parse(call, "FILE", entries, NULL, NULL, error) ||
        !epcd_option_number("--clock", clock, &clock_hz, error))
        return false;
    if (format != NULL && !epcd_tag_format_is_known(format))
        return epcd_usage_error(error, _("there is no format \"%s\""), format);
    if (clock_hz < EPCD_MIN_PULSE_RATE_HZ || clock_hz > EPCD_MAX_PULSE_RATE_HZ)
        return epcd_usage_error(error, _("--clock must lie between 1e4 and 1e9"));

    const char *path = call->arguments[1];
    g_auto(EpcdTagSummary) summary = {0};
    double period_ps = 0;
    if (!epcd_tag_summary_read(path, format, &summary, error) ||
        (clock != NULL && !epcd_tag_file_find_period(path, clock_hz, &period_ps, error)))
        return false;

    g_autoptr(GPtrArray) warnings = g_ptr_array_new();
    if (summary.warning != NULL)
        g_ptr_array_add(warnings, summary.warning);
    if (call->json)
        print_json(&summary, period_ps, warnings);
    else
        print_text(&summary, period_ps);
    epcd_print_warnings(warnings);
    return true;
}
