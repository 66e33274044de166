/* Thorlabs PM100 power meters, over USBTMC. */
#pragma once

#include "hardware/drivers.h"

extern const EpcdDriver epcd_pm100_driver;
