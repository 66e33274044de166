/* Time tags as people save them: the clean file's tags, or a message with line and cause. */
#include "src/import/tag-summary.h"
#include "tests/support/files.h"
#include "tests/support/tag-writer.h"

/* `warning` may be NULL; the caller frees it. */
static GArray *read_text(const char *text, gssize length, double unit_ps, char **warning,
                         GError **error)
{
    g_autoptr(EpcdTagFile) file = epcd_tag_file_open(test_write("tags", text, length),
                                                     &(EpcdTagOptions){.unit_ps = unit_ps}, error);
    GArray *tags = test_tags_drain(file, error);
    if (warning != NULL && file != NULL)
        *warning = g_strdup(file->warning);
    return tags;
}

static void assert_reads_as_clean(const char *text, gssize length, double unit_ps)
{
    static const EpcdTag clean[] = {{1500, 1}, {250000, 4}, {1234567000, 3}};
    g_autoptr(GError) error = NULL;
    g_autofree char *warning = NULL;
    g_autoptr(GArray) tags = read_text(text, length, unit_ps, &warning, &error);
    g_assert_no_error(error);
    g_assert_cmpstr(warning, ==, NULL);
    test_assert_same_tags(tags, clean, G_N_ELEMENTS(clean));
}

static void test_spellings(void)
{
    static const char *const spellings[] = {
        "time_ps,channel\n1500,1\n250000,4\n1234567000,3\n",
        "\xEF\xBB\xBF\"Time (ps)\",Channel No.\r\n\"1500\",Ch1\r\n250000, ch 4\r\n1234567000,3\r\n",
        "time_ps,channel\n1500,1\n250000,4\n\"1,234,567,000\",3\n",
        "Run 7, cable B\r\rDetector;Time in ns\rH;1,500\r;\r# lights off\ra;250\rD;1234567,0\r",
        "det\tt [\xB5s]\tnote\nh\t.0015\tfirst\nA\t0,25\t\nd\t1234.567\n",
        "# time/s ch\n1.5e-9   1\n  2.5000E-07 4.0\n0.001234567 3\n",
        "timestamp (nanoseconds)|input\n1.5|1\n250.000|4\n1 234 567|3\n",
        "time_ns;channel\n1,500;1\n250;4\n1.234.567,000;3\n",
        "time_us,channel\n0.0015,1\n0.25,4\n\"1,234.567\",3\n",
        "times_ps;channel\n1 500;1\n250'000;4\n1.234.567.000;3\n\x1A",
    };
    for (size_t i = 0; i < G_N_ELEMENTS(spellings); i++)
        assert_reads_as_clean(spellings[i], -1, 0);

    static const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE"};
    for (size_t i = 0; i < G_N_ELEMENTS(encodings); i++) {
        gsize length = 0;
        g_autofree char *wide = g_convert("μ = 0.9\nt_μs,ch\n0.0015,1\n0.25,4\n1234.567,3\n", -1,
                                          encodings[i], "UTF-8", NULL, &length, NULL);
        assert_reads_as_clean(wide, (gssize)length, 0);
    }

    assert_reads_as_clean("time,channel\n1.5,1\n250,4\n1234567,3\n", -1, 1000);
    assert_reads_as_clean("time (ticks),channel\n3,1\n500,4\n2469134,3\n", -1, 500);
    assert_reads_as_clean("# no header\n3 1\n\n500 4\n2469134 3\n", -1, 500);
    assert_reads_as_clean("\"3\",\"H\"\n,\n5e2,A\n2469134.0,D\n", -1, 500);
}

static void assert_refused(const char *text, double unit_ps, const char *cause)
{
    g_autoptr(GError) error = NULL;
    g_assert_null(read_text(text, -1, unit_ps, NULL, &error));
    test_assert_contains(error->message, cause);
}

static void test_doubt_is_refused(void)
{
    static const char *const cases[][2] = {
        {"times,channel\n5,1\n", ":1: the time column needs a unit"},
        {"ts,channel\n5,1\n", "needs a unit"},
        {"time (10 ns),channel\n5,1\n", "needs a unit"},
        {"time_ns;channel\n500;1\n1.250;1\n2.000;1\n", ":3: the mark in this time"},
        {"time_ns;channel\n1.250;1\n1.250.000;1\n", ":2: the mark in this time"},
        {"time_ns;channel\n1,5;1\n1.250;1\n", ":3: the mark in this time"},
        {"time_ns;channel\n1.234,567,8;1\n", ":2: time"},
        {"time_ns;channel\n0.123.456;1\n", ":2: time"},
        {"Zeit (ns);Kanal\n1000;1\n2000;1\n", "header row"},
        {"1000,\n2000,\n", "header row"},
        {"301,1\n302,1\n303,1\n304,1\n305,1\nn/a,1\n307,1\n308,1\n309,1\n310,1\n", ":6: time"},
        {"time_ns,channel\n1.5,1\n1,5,1\n", ":3: the row has 3 fields"},
        {"time_ns,channel\n\"1,5\",1\n2,5,1\n", ":3: the row has 3 fields"},
        {"time_ps,channel\n1,1\n2,1\n3,HV\n", ":4: channel \"HV\""},
        {"time_ps,channel\n1,1\n2,1\n3,1000\n", ":4: channel \"1000\""},
        {"time_ps,channel\n1,1\n18446744073709551617,1\n", ":3: time"},
        {"time_ms,channel\n1,1\n4000000000.5,1\n", ":3: time"},
        {"time_ps,channel\n1,1\n#####,1\n", ":3: time"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++)
        assert_refused(cases[i][0], 0, cases[i][1]);
    assert_refused("time,channel\n1,1\n2.5,1\n", 81, ":3: time \"2.5\": not a whole number");
}

static void test_warnings(void)
{
    static const struct {
        const char *text;
        double unit_ps;
        const char *says;
    } cases[] = {
        {"time_ps,channel\n7.29827E+12,1\n7.29846E+12,2\n", 0, "spreadsheet"},
        {"time_ps,channel\n5,12\n6,1", 0, "no line end"},
        {"time_ps,channel\n5,1\n", 1000, "its own time unit, 1 ps, was used"},
        {"5000,1\n6000,2\n", 0, "taken as picoseconds"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *warning = NULL;
        g_autoptr(GArray) tags = read_text(cases[i].text, -1, cases[i].unit_ps, &warning, NULL);
        g_assert_nonnull(tags);
        test_assert_contains(warning, cases[i].says);
    }
}

/* Plain rows take a quick way and the others a general one, over many fillings of the buffer. */
static void test_mixed_rows(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    g_autoptr(GArray) expected = test_tags_random(2, 50000, 0, 1e9, 1, 4);
    g_autoptr(GString) text = g_string_new("channel;time_ns\n");
    static const char *const line_ends[] = {"\n", "\n", "\r\n", "\r\n", "\r", "0\n", " \n", ";\n"};
    for (guint i = 0; i < expected->len; i++) {
        const EpcdTag tag = g_array_index(expected, EpcdTag, i);
        g_string_append_printf(text, "%c;%lld,%03d%s",
                               g_rand_boolean(random) ? "1234"[tag.channel - 1]
                                                      : "HVDA"[tag.channel - 1],
                               (long long)tag.time_ps / 1000, (int)(tag.time_ps % 1000),
                               line_ends[g_rand_int_range(random, 0, G_N_ELEMENTS(line_ends))]);
    }
    g_autoptr(GArray) tags = read_text(text->str, -1, 0, NULL, NULL);
    test_assert_same_tags(tags, (const EpcdTag *)expected->data, expected->len);
    assert_refused(g_string_append(text, "X;1\n")->str, 0, ":50002: channel \"X\"");
}

/* The tags, or else the message without its path. */
static char *describe_reading(const char *text)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GArray) tags = read_text(text, -1, 0, NULL, &error);
    if (tags == NULL)
        return g_strdup(strchr(error->message, ':'));
    GString *description = g_string_new(NULL);
    for (guint i = 0; i < tags->len; i++) {
        const EpcdTag tag = g_array_index(tags, EpcdTag, i);
        g_string_append_printf(description, "%lld on %d; ", (long long)tag.time_ps, tag.channel);
    }
    return g_string_free(description, false);
}

/* Rows that end in a lone carriage return never take the quick way. */
static void test_quotes_read_alike_both_ways(void)
{
    static const char *const times[] = {"7",      "\"7\"", "\"7.25\"", "\"7,25\"", "\"7.250\"",
                                        "\"7\"5", "\"7",   "\" 7\"",   "\"\""};
    static const char *const channels[] = {"2", "\"2\"", "\"V\"", "\"2", "\"2,3\"", "\"HV\""};
    static const char *const notes[] = {"\"ok\"", "\"a, b; c\"", "\"a\"\"b\"", "\"\"",
                                        "\" \"",  "\"(x)\"",     "\"open",     "\"a\"b"};
    for (const char *separator = ",;\t "; *separator != '\0'; separator++) {
        for (size_t i = 0; i < G_N_ELEMENTS(times) * G_N_ELEMENTS(channels) * G_N_ELEMENTS(notes);
             i++) {
            g_autofree char *text =
                g_strdup_printf("time_ns|channel|note\n1.5|1|x\n%s|%s|%s\n9|3|\"y\"\n",
                                times[i / G_N_ELEMENTS(notes) / G_N_ELEMENTS(channels)],
                                channels[i / G_N_ELEMENTS(notes) % G_N_ELEMENTS(channels)],
                                notes[i % G_N_ELEMENTS(notes)]);
            g_autofree char *quick = describe_reading(g_strdelimit(text, "|", *separator));
            g_autofree char *general = describe_reading(g_strdelimit(text, "\n", '\r'));
            g_assert_cmpstr(quick, ==, general);
        }
    }
}

static char *repeated(const char *before, const char *part, int n_times, const char *after)
{
    GString *text = g_string_new(before);
    for (int i = 0; i < n_times; i++)
        g_string_append(text, part);
    char *whole = g_string_free(g_string_append(text, after), false);
    g_test_queue_free(whole);
    return whole;
}

static void assert_one_tag(const char *text, int32_t channel)
{
    g_autoptr(GArray) tags = read_text(text, -1, 0, NULL, NULL);
    test_assert_same_tags(tags, &(EpcdTag){5, channel}, 1);
}

static void test_limits(void)
{
    assert_one_tag(repeated("time_ps,channel\n5,1", " ", 65532, "\n"), 1);
    assert_refused(repeated("time_ps,channel\n5,1", " ", 65533, "\n"), 0, ":2: the line is longer");
    assert_one_tag(repeated("", "A title\n", 999, "time_ps,channel\n5,1\n"), 1);
    assert_refused(repeated("", "A title\n", 1000, "time_ps,channel\n5,1\n"), 0, "header row");
    assert_one_tag(repeated("time_ps,channel\n5,1", ",", 254, "\n"), 1);
    assert_refused(repeated("time_ps,channel\n5,1", ",", 255, "\n"), 0, "over 256 fields");
    assert_one_tag("time_ps,channel\n5,255\n", 255);
}

static void test_preview(void)
{
    const char *path = test_write("tags", repeated("t,ch\n", "7,H\n7,5\n", 200000, "bad\n"), -1);
    g_auto(EpcdTagSummary) unitless = {0};
    g_assert_true(epcd_tag_summary_preview(path, &(EpcdTagOptions){0}, &unitless, NULL));
    g_assert_cmpstr(unitless.format, ==, "text");
    g_assert_cmpint(unitless.unit_origin, ==, EPCD_UNIT_MISSING);
    g_assert_false(unitless.is_whole);
    g_assert_cmpuint(unitless.counts[1], >=, EPCD_PREVIEW_TAGS / 2);
    g_assert_cmpuint(unitless.counts[5], ==, unitless.counts[1]);

    static const struct {
        const char *text;
        double given_ps;
        const char *unit;
        int64_t first_ps;
    } cases[] = {{"t,ch\n7000,1\n", 81, "81 ps (as given)", 567000},
                 {"t_ns,ch\n7000,1\n", 0, "1 ns", 7000000},
                 {"7000,1\n", 0, "1 ps (assumed)", 7000}};
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(EpcdTagSummary) summary = {0};
        g_assert_true(epcd_tag_summary_preview(test_write("tags", cases[i].text, -1),
                                               &(EpcdTagOptions){.unit_ps = cases[i].given_ps},
                                               &summary, NULL));
        g_autofree char *unit = epcd_tag_summary_unit_text(&summary);
        g_assert_cmpstr(unit, ==, cases[i].unit);
        g_assert_cmpint(summary.first_ps, ==, cases[i].first_ps);
        g_assert_true(summary.is_whole);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/text-tags/spellings", test_spellings);
    g_test_add_func("/text-tags/doubt", test_doubt_is_refused);
    g_test_add_func("/text-tags/warnings", test_warnings);
    g_test_add_func("/text-tags/mixed-rows", test_mixed_rows);
    g_test_add_func("/text-tags/quotes", test_quotes_read_alike_both_ways);
    g_test_add_func("/text-tags/limits", test_limits);
    g_test_add_func("/text-tags/preview", test_preview);
    return g_test_run();
}
