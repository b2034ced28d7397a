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
INLINED void to_sample_row(const Colour *colour, const Planes *planes, int count, int y,
                           int channel, int32_t *restrict out) {
    enum { LOW_BITS = 10 };
    const int32_t *weights = lacuna_to_samples[colour->matrix][channel];
    int shift = 32 - colour->bits - LOW_BITS, highest = (1 << colour->bits) - 1;
    for (int x = 0; x < planes->width; x += LANES) {
        Vector high = v_splat((highest + 2) << (shift - 1)), low = v_splat(0);
        UNROLLED for (int plane = 0; plane < count; plane++) {
            Vector values = v_load(plane_row(planes, plane, y) + x);
            high = v_add_times(high, v_shift(values, LOW_BITS), weights[plane]);
            low = v_add_times(low, v_and(values, v_splat((1 << LOW_BITS) - 1)), weights[plane]);
        }
        v_store(&out[x], v_clamp(v_shift(v_add(high, v_shift(low, LOW_BITS)), shift), 0, highest));
    }
}

/* From one row for each channel, or one for all. */
static void set_pixel_row(Samples samples, int y, const Planes *rows) {
    if (samples.pixel_bytes != 3 || rows->count != 3) {
        for (int channel = 0; channel < samples.channels; channel++) {
            set_sample_row(samples, y, channel, plane_row(rows, channel % rows->count, 0));
        }
        return;
    }
    uint8_t *restrict bytes = sample_place(&samples, y, 0, 0); /* the common case, for vectors */
    const int32_t *red = rows->values, *green = plane_row(rows, 1, 0),
                  *blue = plane_row(rows, 2, 0);
    for (int x = 0; x < samples.width; x++) {
        bytes[3 * x] = (uint8_t)red[x];
        bytes[3 * x + 1] = (uint8_t)green[x];
        bytes[3 * x + 2] = (uint8_t)blue[x];
    }
}

/* Sets the samples, but for those that `kept` marks if it has values. One plane fills all channels,
 * and so does the first channel of a pixel that is kept. */
static bool to_samples(Job *job, const Colour *colour, const Planes *planes, const Map *kept,
                       Samples samples) {
    Planes rows = new_planes(job, colour->planes, 1, planes->width);
    for (int y = 0; rows.values && y < samples.height; y++) {
        for (int channel = 0; channel < colour->planes; channel++) {
            int32_t *row = plane_row(&rows, channel, 0);
            if (colour->planes == 1) {
                to_sample_row(colour, planes, 1, y, channel, row);
            } else {
                to_sample_row(colour, planes, MOST_PLANES, y, channel, row);
            }
            for (int x = 0; kept->values && x < samples.width; x++) {
                row[x] = *map_at(kept, y, x) ? get_sample(&samples, y, x, channel) : row[x];
            }
        }
        set_pixel_row(samples, y, &rows);
    }
    return rows.values;
}

#endif
