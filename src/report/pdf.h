/* A document as a vector PDF on A4. */
#pragma once

#include <gio/gio.h>

#include "src/report/document.h"

bool epcd_pdf_render(const EpcdDocument *document, GString *pdf, GCancellable *cancellable,
                     GError **error);
