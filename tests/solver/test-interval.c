#include <glib.h>
#include <math.h>
#include <stdbool.h>

#include "solver/interval.h"

static void test_exact_matches_scipy(void)
{
    /* scipy.stats.beta.ppf and .isf at 1e-11. */
    static const struct {
        double successes, trials, low, high;
    } cases[] = {
        {0, 1000, 0, 0.025010362282613045},
        {5, 100, 0.00016819451375479823, 0.32988663290293807},
        {20553, 60000, 0.3296314376809471, 0.3556277729286436},
        {198.5, 11384, 0.010379775086742236, 0.027094594648658814}, /* of 198, and of 199 */
        {31, 5e9, 1.3545893363490786e-09, 1.712506018604343e-08},
        {3.4e10, 1e11, 0.3399899544291651, 0.34001004566783927},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        const EpcdInterval interval =
            epcd_interval_binomial(cases[i].successes, cases[i].trials, 1e-11, EPCD_BOUND_EXACT);
        const double tolerance = 1e-5 * (cases[i].high - cases[i].low);
        g_assert_cmpfloat_with_epsilon(interval.low, cases[i].low, tolerance);
        g_assert_cmpfloat_with_epsilon(interval.high, cases[i].high, tolerance);
    }
}

static void test_hoeffding(void)
{
    const EpcdInterval interval = epcd_interval_binomial(300, 1000, exp(-20), EPCD_BOUND_HOEFFDING);
    g_assert_cmpfloat_with_epsilon(interval.low, 0.2, 1e-12);
    g_assert_cmpfloat_with_epsilon(interval.high, 0.4, 1e-12);
}

static void test_no_trials_say_nothing(void)
{
    const EpcdInterval interval = epcd_interval_binomial(0, 0, 1e-11, EPCD_BOUND_EXACT);
    g_assert_cmpfloat(interval.low, ==, 0);
    g_assert_cmpfloat(interval.high, ==, 1);
}

/* Looks after every event of a Poisson process, and just before it: the worst moments. */
static void test_sequential_covers_at_every_look(void)
{
    enum {
        N_PROCESSES = 400,
        N_EVENTS = 100
    };
    const double epsilon = 0.2;
    g_autoptr(GRand) random = g_rand_new_with_seed(3);
    int n_ever_wrong = 0;
    for (int process = 0; process < N_PROCESSES; process++) {
        double expected = 0;
        bool wrong = false;
        for (int count = 1; count <= N_EVENTS && !wrong; count++) {
            expected -= log1p(-g_rand_double(random));
            wrong = epcd_interval_sequential_ratio(count - 1, expected, epsilon).high < 1 ||
                    epcd_interval_sequential_ratio(count, expected, epsilon).low > 1;
        }
        n_ever_wrong += wrong;
    }
    g_assert_cmpint(n_ever_wrong, <=, epsilon * N_PROCESSES);
    g_assert_cmpint(n_ever_wrong, >=, epsilon * N_PROCESSES / 4);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/interval/exact", test_exact_matches_scipy);
    g_test_add_func("/interval/hoeffding", test_hoeffding);
    g_test_add_func("/interval/no-trials", test_no_trials_say_nothing);
    g_test_add_func("/interval/sequential", test_sequential_covers_at_every_look);
    return g_test_run();
}
