#include "solver/channel-model.h"

#include <math.h>

EpcdTableRow epcd_channel_model_row(const EpcdChannelModel *model, double intensity)
{
    const double detected = -expm1(-model->efficiency * intensity);
    const double gain = model->background_yield + detected * (1 - model->background_yield);
    const double error_gain = model->background_yield / 2 + model->misalignment * detected;
    return (EpcdTableRow){
        .intensity = intensity,
        .gain = gain,
        .qber = gain > 0 ? error_gain / gain : 0.5,
    };
}
