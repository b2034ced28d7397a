/* Setting a quick layer's samples to the values that their indices stand for. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_PAINTING_H
#define LACUNA_FORMAT_PIXELS_QUICK_PAINTING_H

#include "format/pixels/header.h"
#include "format/pixels/neighbourhood.h"

/* The flags of row `y`, or NULL if all are set. */
INLINED const uint8_t *row_of_flags(const Map *where, int y) {
    return where->values ? map_at(where, y, 0) : NULL;
}

/* Its callers make the kinds of sample constant, so that each has a loop of its own. */
INLINED void paint_pixels(Samples layer, int sample_bytes, int channels, const LayerHeader *header,
                          const Pixel *indices, const uint8_t *wanted, int y) {
    const uint16_t *green = header->levels[0], *red = header->levels[1], *blue = header->levels[2];
    bool is_colour = channels > 1 && header->channels > 1;
    layer.sample_bytes = sample_bytes;
    for (int x = 0; x < layer.width; x++) {
        if (wanted && !wanted[x]) {
            continue;
        }
        Pixel pixel = indices[x];
        int32_t first = green[channel_of(pixel, 0)];
        set_sample(&layer, y, x, 0, is_colour ? red[channel_of(pixel, 1)] : first);
        if (channels > 1) {
            set_sample(&layer, y, x, 1, first);
            set_sample(&layer, y, x, 2, is_colour ? blue[channel_of(pixel, 2)] : first);
        }
    }
}

/* Paints the pixels of row `y` that `where` marks. */
static void paint_marked_row(Samples layer, const LayerHeader *header, const Pixel *indices,
                             const Map *where, int y) {
    const uint8_t *wanted = row_of_flags(where, y);
    if (layer.channels == 1 && layer.sample_bytes == 1) {
        paint_pixels(layer, 1, 1, header, indices, wanted, y);
    } else if (layer.channels == 1) {
        paint_pixels(layer, 2, 1, header, indices, wanted, y);
    } else if (layer.sample_bytes == 1 && !wanted) {
        paint_pixels(layer, 1, MOST_PLANES, header, indices, NULL, y);
    } else {
        paint_pixels(layer, layer.sample_bytes, MOST_PLANES, header, indices, wanted, y);
    }
}

/* Sets every sample of the pixels at which `map` holds `mark`. */
static void fill_marked(Samples layer, const Map *map, uint8_t mark, int32_t value) {
    for (int y = 0; y < layer.height; y++) {
        const uint8_t *marks = map_at(map, y, 0);
        for (int channel = 0; channel < layer.channels; channel++) {
            for (int x = 0; x < layer.width; x++) {
                if (marks[x] == mark) {
                    set_sample(&layer, y, x, channel, value);
                }
            }
        }
    }
}

#endif
