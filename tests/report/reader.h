/* Reports as others read them: through reader.py, which also checks their form. */
#pragma once

#include "tests/support/command.h"

/* A path in the scratch folder. Like all that follows, it lives until the test ends. */
const char *test_scratch(const char *name);

/* Reads these files in the scratch folder; the list ends in NULL. Gives the text of each PDF, with
 * a form feed after each page, and of each HTML page. */
char **test_read_reports(const char *const *names);

/* With one space for each run of white space. */
const char *test_squeeze(const char *text);
