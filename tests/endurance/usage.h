/* What this process holds of the things that can leak. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int64_t mapped_bytes;
    int64_t resident_bytes;
    int64_t heap_bytes; /* allocated and not yet freed */
    int n_descriptors;
    int n_threads;
} TestUsage;

TestUsage test_usage_now(void);

/* To hold a test's end against. Call it while no other thread runs. */
TestUsage test_usage_at_rest(void);

/* Each figure's least, which leaves out what is held only for a moment. */
TestUsage test_usage_least(TestUsage first, TestUsage second);

/* A sanitizer counts the heap exactly, but keeps freed memory resident. */
bool test_usage_is_sanitized(void);

/* Fails unless descriptors and threads come back to those of `before`. */
void test_usage_assert_released(TestUsage before);
