/* Forecasts for any bench, with this window's runs as points on them, and the best settings.
 *
 * "settings-chosen" (const EpcdMix *) is emitted for "Use these settings". */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_PLAN_PAGE (epcd_plan_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdPlanPage, epcd_plan_page, EPCD, PLAN_PAGE, GtkBox)

void epcd_plan_page_update(EpcdPlanPage *self, const EpcdSessionView *view);
