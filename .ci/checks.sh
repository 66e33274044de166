# shellcheck shell=bash
# Sourced by .ci/run, in the checkout. Each check that fails leaves a line in $reports/failed.
source build-aux/setup.sh

check() {
    local -ri began_s=$SECONDS
    echo "== $1"
    "${@:2}" || echo "FAILED: $1" >>"$reports/failed"
    echo "-- $((SECONDS - began_s)) s"
}

sources() {
    find hardware solver src ui tests -name '*.[ch]' -o -name '*.cpp' | LC_ALL=C sort
}

check_format() {
    sources | xargs clang-format --dry-run --Werror
}

check_tidy() {
    sources | grep '\.c$' | xargs -P "$(nproc)" -n 8 clang-tidy -p build --quiet \
        2> >(grep -v 'warnings\? generated' >&2)
}

check_translations() {
    grep -rlE '\b[NC]?_\(|translatable="yes"' hardware solver src ui |
        cat - <(ls data/*.in) | LC_ALL=C sort |
        diff -u po/POTFILES - && quietly ninja -C build epcd-lab-pot &&
        quietly msgcmp po/de.po po/epcd-lab.pot
}

check_truth_stays_hidden() {
    ! grep -rnE 'simulated/(truth|optics-private)\.h' solver src ui
}

strict_tests() {
    CFLAGS=-g1 EPCD_MESON_OPTIONS='-Dwerror=true -Ddebug=false' tests/run "$@"
}

sanitized_tests() {
    # GLib's own allocator would hide its objects from the leak checker.
    G_SLICE=always-malloc \
        ASAN_OPTIONS=detect_leaks=1:abort_on_error=1:verify_asan_link_order=0 \
        LSAN_OPTIONS=suppressions=$PWD/tests/leaks.supp:print_suppressions=0 \
        UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1:print_stacktrace=1 \
        CFLAGS='-g1 -fsanitize=float-cast-overflow' \
        EPCD_BUILD=build-sanitize \
        EPCD_MESON_OPTIONS='-Db_sanitize=address,undefined -Doptimization=2 -Ddebug=false' \
        tests/run "$@"
}

sanitized_build() {
    check "a build with ASan and UBSan" sanitized_tests --build-only
}

slow_checks() {
    check "clang-tidy" check_tidy
    check "a short, seeded fuzzing of each parser" tests/fuzz/run
}
