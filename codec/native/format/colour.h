/* Between samples and the planes that the lossy coder works on.
 *
 * Planes are centred on zero, and scaled so that a picture's full range is 2^18 whatever its depth.
 */
#ifndef LACUNA_FORMAT_COLOUR_H
#define LACUNA_FORMAT_COLOUR_H

#include "bitstream/lanes.h"
#include "planes.h"
#include "tables.h"

enum { ONE_PLANE = 2 }; /* the matrix after those of the two colour spaces */

typedef struct {
    int planes, bits, matrix;
} Colour;

INLINED int32_t to_plane(const Colour *colour, const Samples *samples, int y, int x, int plane) {
    int64_t sum = 0;
    for (int channel = 0; channel < colour->planes; channel++) {
        int64_t centred = get_sample(samples, y, x, channel) - (1 << (colour->bits - 1));
        sum += lacuna_to_planes[colour->matrix][plane][channel] * centred;
    }
    return within(round_shift(sum, colour->bits + 6), VALUE_LIMIT);
}

/* One channel of row `y`, in whole vectors. Values are split so that the sums fit 32 bits. */
static void to_sample_row(const Colour *colour, const Planes *planes, int y, int channel,
                          int32_t *out) {
    enum { LOW_BITS = 10 };
    const int32_t *weights = lacuna_to_samples[colour->matrix][channel];
    int shift = 32 - colour->bits - LOW_BITS, highest = (1 << colour->bits) - 1;
    for (int x = 0; x < planes->width; x += LANES) {
        Vector high = v_splat((highest + 2) << (shift - 1)), low = v_splat(0);
        for (int plane = 0; plane < colour->planes; plane++) {
            Vector values = v_load(plane_row(planes, plane, y) + x);
            high = v_add_times(high, v_shift(values, LOW_BITS), weights[plane]);
            low = v_add_times(low, v_and(values, v_splat((1 << LOW_BITS) - 1)), weights[plane]);
        }
        v_store(&out[x], v_clamp(v_shift(v_add(high, v_shift(low, LOW_BITS)), shift), 0, highest));
    }
}

/* Sets the samples, but for those that `kept` marks if it has values. One plane fills all channels,
 * and so does the first channel of a pixel that is kept. */
static bool to_samples(Job *job, const Colour *colour, const Planes *planes, const Map *kept,
                       Samples samples) {
    int32_t *row = allocate(job, int32_t, planes->stride);
    for (int y = 0; row && y < samples.height; y++) {
        for (int channel = 0; channel < samples.channels; channel++) {
            if (channel < colour->planes) {
                to_sample_row(colour, planes, y, channel, row);
                for (int x = 0; kept->values && x < samples.width; x++) {
                    row[x] = *map_at(kept, y, x) ? get_sample(&samples, y, x, channel) : row[x];
                }
            }
            set_sample_row(samples, y, channel, row);
        }
    }
    return row;
}

#endif
