/* yosys and nextpnr, run as a user runs them. */
#include <json-glib/json-glib.h>

#include "tests/support/files.h"

#define CLOCK_MHZ 60.0
#define MARGIN 1.15

static void test_meets_timing(void)
{
    g_autofree char *script =
        g_test_build_filename(G_TEST_DIST, "..", "hardware", "gateware", "build-bitstream", NULL);
    const char *folder = test_scratch_folder();
    g_autoptr(GError) error = NULL;
    g_autoptr(GSubprocess) build =
        g_subprocess_new(G_SUBPROCESS_FLAGS_STDOUT_SILENCE, &error, script, folder, NULL);
    g_assert_no_error(error);
    g_subprocess_wait_check(build, NULL, &error);
    g_assert_no_error(error);
    g_autofree char *bitstream = g_build_filename(folder, "transmitter.bin", NULL);
    g_assert_true(g_file_test(bitstream, G_FILE_TEST_IS_REGULAR));

    g_autofree char *path = g_build_filename(folder, "report.json", NULL);
    g_autoptr(JsonParser) parser = json_parser_new();
    g_assert_true(json_parser_load_from_file(parser, path, NULL));
    JsonObject *report = json_node_get_object(json_parser_get_root(parser));
    g_autoptr(GList) clocks = json_object_get_values(json_object_get_object_member(report, "fmax"));
    g_assert_cmpuint(g_list_length(clocks), ==, 1);
    JsonObject *clock = json_node_get_object(clocks->data);
    /* nextpnr works this out from the PLL's dividers, so they are checked too. */
    g_assert_cmpfloat_with_epsilon(json_object_get_double_member(clock, "constraint"), CLOCK_MHZ,
                                   0.1);
    const double achieved_mhz = json_object_get_double_member(clock, "achieved");
    JsonObject *cells = json_object_get_object_member(
        json_object_get_object_member(report, "utilization"), "ICESTORM_LC");
    g_test_message("%.1f MHz, %d logic cells", achieved_mhz,
                   (int)json_object_get_int_member(cells, "used"));
    g_assert_cmpfloat(achieved_mhz, >=, MARGIN * CLOCK_MHZ);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/bitstream/meets-timing", test_meets_timing);
    return g_test_run();
}
