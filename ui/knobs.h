/* What can be turned on the simulated bench, to practise on. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_KNOBS (epcd_knobs_get_type())
G_DECLARE_FINAL_TYPE(EpcdKnobs, epcd_knobs, EPCD, KNOBS, GtkPopover)

/* `session` must outlive it. */
GtkWidget *epcd_knobs_new(EpcdSession *session);
