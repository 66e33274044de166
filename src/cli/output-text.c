#include "src/cli/output-text.h"

#include <glib/gi18n.h>
#include <math.h>

#include "src/analysis/monitor-text.h"
#include "src/plot/format.h"
#include "src/result/wording.h"

#define RATE_DIGITS 5

static void print_rate(const char *name, double rate, const char *remark)
{
    g_autofree char *text = epcd_format_lower_bound(rate, RATE_DIGITS);
    g_print("  %-9s %-12s %s\n", name, text, remark);
}

void epcd_print_rates(const EpcdRates *rates)
{
    g_print("%s\n", _("Key rates, in bits a signal pulse:"));
    for (EpcdProtocol protocol = 0; protocol < EPCD_N_PROTOCOLS; protocol++)
        print_rate(epcd_protocol_name(protocol), rates->protocols[protocol].rate,
                   epcd_rate_status_name(rates->protocols[protocol].status));
    if (!isnan(rates->analytic_rate))
        print_rate(_("Analytic"), rates->analytic_rate, _("(the closed-form one-decoy bound)"));
    if (!isnan(rates->ceiling))
        print_rate(_("Ceiling"), rates->ceiling, _("(what a beam-splitter attack leaves)"));
}

void epcd_print_monitor(const EpcdMonitorReport *report, double elapsed_s)
{
    g_autofree char *why = epcd_monitor_explain(report, elapsed_s);
    g_print(_("Monitor %s. %s"), epcd_verdict_name(report->verdict), why);
    g_print("\n");
    for (EpcdMonitorTest test = 0; test < EPCD_N_MONITOR_TESTS; test++)
        g_print("  %s: %s", epcd_monitor_test_name(test), epcd_verdict_name(report->tests[test]));
    g_print("\n  %-10s %12s %14s  %s\n", _("Intensity"), _("Two-folds"), _("Expected"), _("Ratio"));
    for (int i = 0; i < report->n_rows; i++) {
        const EpcdFoldRatio *twofold = &report->rows[i].twofold;
        g_autofree char *ratio = epcd_word_fold_ratio(twofold);
        g_print("  %-10g %12llu %14.1f  %s\n", report->rows[i].intensity,
                (unsigned long long)twofold->observed, twofold->expected, ratio);
    }
}

void epcd_print_assumptions(const GPtrArray *assumptions)
{
    g_print("\n%s\n", _("Assumptions:"));
    for (guint i = 0; i < assumptions->len; i++)
        g_print("  - %s\n", (const char *)assumptions->pdata[i]);
}

void epcd_print_warnings(const GPtrArray *warnings)
{
    for (guint i = 0; i < warnings->len; i++)
        g_printerr(_("Warning: %s\n"), (const char *)warnings->pdata[i]);
}

void epcd_print_result(const EpcdResult *result)
{
    if (result->settings.simulated)
        g_print("%s\n\n", _("SIMULATED BENCH"));
    g_print("  %-10s %14s %12s %12s %12s %11s %8s\n", _("Intensity"), _("Pulses"), _("Clicks"),
            _("Sifted"), _("Errors"), _("Gain"), _("QBER"));
    for (int i = 0; i < result->table.n_rows; i++) {
        const EpcdTableRow *row = &result->table.rows[i];
        g_print("  %-10g %14llu %12llu %12llu %12.1f %11.5g", row->intensity,
                (unsigned long long)row->pulses, (unsigned long long)row->clicks,
                (unsigned long long)row->sifted, row->errors, row->gain);
        if (row->sifted > 0)
            g_print(" %7.3f%%", 100 * row->qber);
        g_print("\n");
    }
    g_print("\n");
    epcd_print_monitor(&result->monitor, result->counting_s);
    g_print("\n");
    epcd_print_rates(&result->rates);
    epcd_print_assumptions(result->assumptions);
}
