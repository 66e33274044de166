/* Makes small PTU files from raw record words. */
#pragma once

#include <glib.h>
#include <stdint.h>

typedef struct {
    uint32_t record_type;
    double global_resolution_s;
    double resolution_s;
    int64_t claimed_records;
} TestPtuHeader;

GByteArray *test_ptu_new(TestPtuHeader header, const uint32_t *words, size_t n_words);
