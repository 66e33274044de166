/* What the libFuzzer targets share. tests/fuzz/run builds and runs them. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

/* Each target's own. */
void fuzz_one(const uint8_t *data, size_t size);

/* A folder that goes when the program ends. */
const char *fuzz_folder(void);

/* Writes the program's one file there, in place of the last. The path lives as long. */
const char *fuzz_write(const char *name, const void *data, size_t size);

/* A parser succeeds or says why not, in text that a window can show. Clears `error`. */
void fuzz_check_outcome(bool succeeded, GError **error);
