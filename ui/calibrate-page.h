/* The wheel's calibration: scanning it, and setting an intensity. */
#pragma once

#include "ui/session.h"
#include "ui/style.h"

#define EPCD_TYPE_CALIBRATE_PAGE (epcd_calibrate_page_get_type())
G_DECLARE_FINAL_TYPE(EpcdCalibratePage, epcd_calibrate_page, EPCD, CALIBRATE_PAGE, GtkBox)

/* `session` must outlive it. */
void epcd_calibrate_page_attach(EpcdCalibratePage *self, EpcdSession *session);
void epcd_calibrate_page_update(EpcdCalibratePage *self, const EpcdSessionView *view);

/* A saved calibration, or a scan. */
void epcd_calibrate_page_import(EpcdCalibratePage *self, const char *path);
