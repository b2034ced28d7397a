/* A pixel of graphics that is none of the likely colours, sample by sample. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_SAMPLES_H
#define LACUNA_FORMAT_PIXELS_QUICK_SAMPLES_H

#include "format/pixels/quick/scene.h"

enum { ACTIVITIES = 8, ERROR_HINTS = 4, SAMPLE_CONTEXTS = ACTIVITIES * ERROR_HINTS };

/* The neighbours of a sample, each within ±2^17. */
typedef struct {
    int32_t west, north, north_west, north_east;
} NearSamples;

typedef struct {
    int32_t value;
    int32_t sign; /* of an error, so that -1 is the side on which the neighbours lie */
    int octave;   /* of the steps between them */
} PlaneGuess;

/* By the plane through three neighbours, held between `lowest` and `highest`. */
INLINED PlaneGuess guess_by_plane(NearSamples near, int32_t lowest, int32_t highest, int32_t top) {
    int32_t value = clamp32(near.west + near.north - near.north_west, lowest, highest);
    value = clamp32(value, 0, top);
    int32_t activity = abs32(near.west - near.north_west) + abs32(near.north - near.north_west) +
                       abs32(near.north - near.north_east);
    int32_t sign = near.west + near.north + near.north_east > 3 * value ? -1 : 1;
    return (PlaneGuess){value, sign, bit_length(activity)};
}

INLINED bool is_near(NearSamples near, int32_t value) {
    return (value == near.west) | (value == near.north) | (value == near.north_east);
}

INLINED int32_t read_off_plane(QuickStreams *streams, int context, PlaneGuess guess, int32_t top) {
    context += min32(min32(guess.octave, (guess.octave + 3) >> 1), ACTIVITIES - 1);
    int32_t error = signed_number(read_number(&streams->numbers, streams->tables[context]));
    return min32((guess.value + guess.sign * error) & error_mask(top), top);
}

/* A surface mostly goes on as it was, or is one step off. */
INLINED Pixel read_grey_pixel(QuickStreams *streams, GraphicModel *model, const Scene *scene) {
    static const int32_t steps[] = {0, -1, 1};
    const Pixel *up = scene->up;
    NearSamples near = {(int32_t)scene->west, (int32_t)up[0], (int32_t)up[-1], (int32_t)up[1]};
    int32_t top = model->tops[0];
    PlaneGuess guess = guess_by_plane(near, 0, top, top);
    uint64_t detail = scene->detail + ((uint64_t)guess.octave << 32);
    UNROLLED
    for (int rank = 0; rank < LENGTH(steps); rank++) {
        int32_t value = guess.value + guess.sign * steps[rank];
        int coarse = STEP_CONTEXTS + rank * SCENE_SHAPES + scene->shape;
        if (value >= 0 && value <= top && !is_near(near, value) &&
            read_counted(&streams->decisions, &model->counters, coarse, detail)) {
            return value;
        }
    }
    return read_off_plane(streams, ACTIVITIES * is_near(near, guess.value), guess, top);
}

/* A neighbour's sample, moved by as much as `pixel` differs from it in the channel before. */
INLINED int32_t carried_sample(Pixel neighbour, Pixel pixel, int channel) {
    int32_t moved =
        channel ? channel_of(pixel, channel - 1) - channel_of(neighbour, channel - 1) : 0;
    return channel_of(neighbour, channel) + moved;
}

INLINED Pixel read_colour_pixel(QuickStreams *streams, GraphicModel *model, const Scene *scene) {
    Pixel pixel = 0;
    int32_t error = 0;
    UNROLLED
    for (int channel = 0; channel < MOST_PLANES; channel++) {
        NearSamples near = {carried_sample(scene->west, pixel, channel),
                            carried_sample(scene->up[0], pixel, channel),
                            carried_sample(scene->up[-1], pixel, channel),
                            carried_sample(scene->up[1], pixel, channel)};
        int32_t top = model->tops[channel];
        PlaneGuess guess =
            guess_by_plane(near, min32(near.west, near.north), max32(near.west, near.north), top);
        int hint = channel ? min32((bit_length(error) + 1) >> 1, ERROR_HINTS - 1)
                           : is_near(near, guess.value);
        int32_t sample =
            read_off_plane(streams, channel * NUMBER_CONTEXTS + hint * ACTIVITIES, guess, top);
        pixel |= (Pixel)sample << (CHANNEL_BITS * channel);
        error = abs32(sample - guess.value);
    }
    return pixel;
}

#endif
