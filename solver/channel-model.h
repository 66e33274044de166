/* The honest channel of appendix A of the paper. */
#pragma once

#include "solver/table.h"

typedef struct {
    double efficiency;       /* eta: from Alice's output to a click, for one photon */
    double background_yield; /* Y_0: background clicks in one gate, all detectors together */
    double misalignment;     /* e_d */
} EpcdChannelModel;

/* The exact gain and QBER that the model gives. */
EpcdTableRow epcd_channel_model_row(const EpcdChannelModel *model, double intensity);
