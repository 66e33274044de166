/* The steps in the order of work, with the count rates below them.
 *
 * "step-chosen" (int step) is emitted when another step is selected. */
#pragma once

#include "ui/status.h"

#define EPCD_TYPE_SIDEBAR (epcd_sidebar_get_type())
G_DECLARE_FINAL_TYPE(EpcdSidebar, epcd_sidebar, EPCD, SIDEBAR, GtkBox)

void epcd_sidebar_update(EpcdSidebar *self, const EpcdSessionView *view);
void epcd_sidebar_choose(EpcdSidebar *self, EpcdStep step);
