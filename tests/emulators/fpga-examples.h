/* The example bytes of docs/transmitter.md, read from the page itself. */
#pragma once

#include <glib.h>

/* GByteArrays: each request, and then its reply. */
GPtrArray *test_fpga_examples(void);
