/* The small mixer: adaptive counters that start from nothing, mixed in the logistic domain. */
#ifndef LACUNA_BITSTREAM_MIXING_H
#define LACUNA_BITSTREAM_MIXING_H

#include "bitstream/logistic.h"

enum { MIXER_INPUTS = 3, MOST_MIXER_CONTEXTS = 1 << 12 };

typedef struct {
    uint16_t probability, count;
} Counter;

typedef struct {
    int32_t weights[MIXER_INPUTS];
    Counter counters[MIXER_INPUTS][MOST_MIXER_CONTEXTS];
} Mixer;

/* Readies `mixer` for contexts below `size`. */
static void start_mixer(Mixer *mixer, int size) {
    for (int i = 0; i < MIXER_INPUTS; i++) {
        mixer->weights[i] = (5 << 16) / (4 * MIXER_INPUTS + 1);
        for (int context = 0; context < size; context++) {
            mixer->counters[i][context] = (Counter){EVEN, 0};
        }
    }
}

static int read_mixed(Coder *coder, Mixer *mixer, const int contexts[MIXER_INPUTS]) {
    enum { WEIGHT_LIMIT = 1 << 20, LEARNING_SHIFT = 15, COUNT_LIMIT = 255 };
    int64_t logit = 0;
    for (int i = 0; i < MIXER_INPUTS; i++) {
        logit += (int64_t)mixer->weights[i] * stretch(mixer->counters[i][contexts[i]].probability);
    }
    int32_t mixed = squash(logit >> 16);
    int bit = read_bit(coder, mixed);
    int32_t target = bit ? CERTAIN - 1 : 0;
    for (int i = 0; i < MIXER_INPUTS; i++) {
        Counter *counter = &mixer->counters[i][contexts[i]];
        int32_t own = counter->probability;
        int32_t change = ((target - mixed) * stretch(own)) >> LEARNING_SHIFT;
        mixer->weights[i] = within(mixer->weights[i] + change, WEIGHT_LIMIT);
        counter->probability = (uint16_t)(own + floor_divide(target - own, counter->count + 2));
        counter->count = (uint16_t)min32(counter->count + 1, COUNT_LIMIT);
    }
    return bit;
}

#endif
