/* Reports as others read them: through reader.py, which also checks their form. */
#pragma once

#include "tests/support/command.h"

/* A path in the scratch folder. Like all that follows, it lives until the test ends. */
const char *test_scratch(const char *name);

/* The text of a PDF, with a form feed after each page, or of an HTML page. */
const char *test_read_document(const char *path);

/* Checks that a CSV report has the values of the JSON one. */
void test_compare_data(const char *csv_path, const char *json_path);

/* With one space for each run of white space. */
const char *test_squeeze(const char *text);
