/* The FPGA transmitter of docs/transmitter.md, on a serial port. */
#pragma once

#include "hardware/drivers.h"

extern const EpcdDriver epcd_fpga_driver;
