/* A document as one HTML page that needs no other file. */
#pragma once

#include "src/report/document.h"

bool epcd_html_render(const EpcdDocument *document, GString *html, GError **error);
