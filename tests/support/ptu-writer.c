#include "tests/support/ptu-writer.h"

#include <string.h>

static void add_entry(GByteArray *file, const char *name, uint32_t type, const void *value)
{
    uint8_t entry[48] = {0};
    g_strlcpy((char *)entry, name, 32);
    memset(entry + 32, 0xFF, 4);
    memcpy(entry + 36, &type, 4);
    memcpy(entry + 40, value, 8);
    g_byte_array_append(file, entry, sizeof entry);
}

GByteArray *test_ptu_new(TestPtuHeader header, const uint32_t *words, size_t n_words)
{
    GByteArray *file = g_byte_array_new();
    g_byte_array_append(file, (const uint8_t *)"PQTTTR\0\0001.0.00\0", 16);
    add_entry(file, "File_Comment", 0x4001FFFF, &(int64_t){16});
    g_byte_array_append(file, (const uint8_t *)"Header_End\0\0\0\0\0", 16);
    add_entry(file, "TTResultFormat_TTTRRecType", 0x10000008, &(int64_t){header.record_type});
    add_entry(file, "TTResult_NumberOfRecords", 0x10000008, &header.claimed_records);
    add_entry(file, "MeasDesc_GlobalResolution", 0x20000008, &header.global_resolution_s);
    add_entry(file, "MeasDesc_Resolution", 0x20000008, &header.resolution_s);
    add_entry(file, "Header_End", 0xFFFF0008, &(int64_t){0});
    return g_byte_array_append(file, (const uint8_t *)words, (guint)(4 * n_words));
}
