/* How a report's file comes about, or is refused. */
#include <sys/resource.h>

#include "src/report/report.h"
#include "tests/report/reader.h"
#include "tests/report/runs.h"
#include "tests/support/files.h"

static void test_command(void)
{
    test_copy_fixture();
    const char *run = test_scratch("run");
    g_auto(TestCommand) done = test_epcd("report %s --json --out %s", run, test_scratch("A.CSV"));
    g_assert_cmpint(done.status, ==, 0);
    g_assert_cmpstr(test_json_string(&done, "$.kind"), ==, "csv");
    test_assert_contains(done.err, "are withheld");

    static const struct {
        const char *run;
        const char *out;
        int status;
        const char *words;
    } refusals[] = {{"run", "A.CSV", 1, "--force"},
                    {"run", "a.docx", 2, "must end in .pdf"},
                    {"run", "nowhere/a.pdf", 1, "no such folder"},
                    {".", "a.pdf", 1, "not a run"}};
    for (size_t i = 0; i < G_N_ELEMENTS(refusals); i++) {
        g_auto(TestCommand) refused =
            test_epcd("report %s --json --out %s", test_scratch(refusals[i].run),
                      test_scratch(refusals[i].out));
        g_assert_cmpint(refused.status, ==, refusals[i].status);
        test_assert_contains(test_json_string(&refused, "$.error"), refusals[i].words);
    }
    g_auto(TestCommand) aimless = test_epcd("report %s", run);
    g_assert_cmpint(aimless.status, ==, 2);
}

static void assert_only_old_file(void)
{
    g_autofree char *content = NULL;
    g_assert_true(g_file_get_contents(test_scratch("r.pdf"), &content, NULL, NULL));
    g_assert_cmpstr(content, ==, "old");
    g_autoptr(GDir) folder = g_dir_open(test_scratch_folder(), 0, NULL);
    for (const char *name = NULL; (name = g_dir_read_name(folder)) != NULL;)
        g_assert_true(g_str_equal(name, "run") || g_str_equal(name, "r.pdf"));
}

static void test_whole_or_not_at_all(void)
{
    test_copy_fixture();
    g_autoptr(EpcdRun) run = test_open_run();
    const char *path = test_write("r.pdf", "old", -1);
    g_autoptr(GError) exists = NULL;
    g_assert_false(epcd_report_write(run, path, false, NULL, &exists));
    g_assert_error(exists, G_IO_ERROR, G_IO_ERROR_EXISTS);

    static const char *const names[] = {"r.pdf", "r.html", "r.csv", "r.json"};
    g_autoptr(GCancellable) cancellable = g_cancellable_new();
    g_cancellable_cancel(cancellable);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autoptr(GError) cancelled = NULL;
        g_assert_false(
            epcd_report_write(run, test_scratch(names[i]), true, cancellable, &cancelled));
        g_assert_error(cancelled, G_IO_ERROR, G_IO_ERROR_CANCELLED);
    }

    /* The child inherits the limit, under which a write fails as on a full disk. */
    struct rlimit usual;
    g_assert_cmpint(getrlimit(RLIMIT_FSIZE, &usual), ==, 0);
    g_assert_cmpint(setrlimit(RLIMIT_FSIZE, &(struct rlimit){30000, usual.rlim_max}), ==, 0);
    g_auto(TestCommand) full = test_epcd("report %s --force --out %s", run->path, path);
    g_assert_cmpint(setrlimit(RLIMIT_FSIZE, &usual), ==, 0);
    g_assert_cmpint(full.status, ==, 1);
    test_assert_contains(full.err, "r.pdf could not be written");
    assert_only_old_file();
}

typedef struct {
    const EpcdRun *run;
    const char *path;
} Job;

static gpointer write_report(gpointer data)
{
    const Job *job = data;
    return GINT_TO_POINTER(epcd_report_write(job->run, job->path, false, NULL, NULL));
}

static void test_workers_race_for_one_name(void)
{
    test_copy_fixture();
    g_autoptr(EpcdRun) run = test_open_run();
    Job job = {run, test_scratch("r.pdf")};
    GThread *workers[3];
    for (size_t i = 0; i < G_N_ELEMENTS(workers); i++)
        workers[i] = g_thread_new("report", write_report, &job);
    int n_written = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(workers); i++)
        n_written += GPOINTER_TO_INT(g_thread_join(workers[i]));
    g_assert_cmpint(n_written, ==, 1);
    test_assert_contains(test_read_reports((const char *[]){"r.pdf", NULL})[0], "A note, with μ.");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/report/file/command", test_command);
    g_test_add_func("/report/file/whole-or-not-at-all", test_whole_or_not_at_all);
    g_test_add_func("/report/file/workers", test_workers_race_for_one_name);
    return g_test_run();
}
