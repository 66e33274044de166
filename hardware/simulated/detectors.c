#include "hardware/simulated/detectors.h"

#include <math.h>

static void draw_background(EpcdSimDetectors *self, int detector)
{
    const double rate_hz = self->settings[detector].background_hz;
    if (rate_hz > 0)
        self->next_background_ps[detector] +=
            llround(gsl_ran_exponential(self->random, EPCD_PS_PER_S / rate_hz));
    else
        self->next_background_ps[detector] = INT64_MAX;
}

void epcd_sim_detectors_init(EpcdSimDetectors *self, const EpcdSimDetector *settings,
                             gsl_rng *random)
{
    *self = (EpcdSimDetectors){.settings = settings, .random = random};
    for (int detector = 0; detector < EPCD_N_STATES; detector++)
        draw_background(self, detector);
}

void epcd_sim_detectors_clear(EpcdSimDetectors *self)
{
    epcd_tag_queue_clear(&self->photons);
    epcd_tag_queue_clear(&self->noise);
}

void epcd_sim_detectors_absorb(EpcdSimDetectors *self, EpcdState detector, int64_t time_ps)
{
    if (gsl_rng_uniform(self->random) >= self->settings[detector].efficiency)
        return;
    const double jitter_sigmas = gsl_ran_gaussian_ziggurat(self->random, 1);
    epcd_tag_queue_push(&self->photons,
                        epcd_sim_detectors_respond(self, detector, time_ps, jitter_sigmas));
}

static void queue_background(EpcdSimDetectors *self, int64_t until_ps)
{
    for (;;) {
        int earliest = 0;
        for (int detector = 1; detector < EPCD_N_STATES; detector++) {
            if (self->next_background_ps[detector] < self->next_background_ps[earliest])
                earliest = detector;
        }
        if (self->next_background_ps[earliest] >= until_ps)
            return;
        epcd_tag_queue_push(&self->noise, (EpcdTag){self->next_background_ps[earliest], earliest});
        draw_background(self, earliest);
    }
}

void epcd_sim_detectors_run(EpcdSimDetectors *self, int64_t until_ps, EpcdTagQueue *clicks)
{
    queue_background(self, until_ps);
    for (;;) {
        EpcdTagQueue *source =
            epcd_tag_queue_first_ps(&self->noise) < epcd_tag_queue_first_ps(&self->photons)
                ? &self->noise
                : &self->photons;
        if (epcd_tag_queue_first_ps(source) >= until_ps)
            return;

        const EpcdTag event = epcd_tag_queue_pop(source);
        if (event.time_ps < self->dead_until_ps[event.channel])
            continue;
        epcd_tag_queue_push(clicks, event);

        const EpcdSimDetector *settings = &self->settings[event.channel];
        const int64_t awake_ps = event.time_ps + (int64_t)settings->dead_time_ps;
        self->dead_until_ps[event.channel] = awake_ps;
        if (gsl_rng_uniform(self->random) < settings->afterpulse_probability) {
            const double wait_ps = gsl_ran_exponential(self->random, settings->afterpulse_decay_ps);
            epcd_tag_queue_push(&self->noise,
                                (EpcdTag){awake_ps + (int64_t)wait_ps, event.channel});
        }
    }
}
