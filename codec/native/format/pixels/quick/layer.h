/* A layer of the quick coder, and the sieve that may stand before it. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_LAYER_H
#define LACUNA_FORMAT_PIXELS_QUICK_LAYER_H

#include "format/pixels/quick/graphics.h"
#include "format/pixels/quick/photos.h"

/* Reads what follows `header` into the pixels that `where` marks, and leaves the others alone. */
static bool read_quick_pixels(Job *job, Coder *coder, const LayerHeader *header, const Map *where,
                              Samples layer) {
    size_t mark = job->allocations;
    QuickStreams streams;
    if (!read_quick_streams(job, coder, header->channels, &streams)) {
        return false;
    }
    if (!header->tops[0] && !header->tops[1] && !header->tops[2]) {
        const Pixel *zeros = allocate(job, Pixel, layer.width);
        for (int y = 0; zeros && y < layer.height; y++) {
            paint_marked_row(layer, header, zeros, where, y);
        }
    } else if (header->is_graphic) {
        decode_quick_graphic(job, streams, header, where, layer);
    } else {
        decode_quick_photo(job, streams, header, where, layer);
    }
    release_since(job, mark);
    return !has_failed(job);
}

/* Paints a sieve's holes, and gives the header of the layer after it and the pixels `left` to it.
 */
static bool read_sieve(Job *job, Coder *coder, LayerHeader *header, Map *left, Samples layer) {
    uint16_t marks[] = {0, 1};
    LayerHeader of_holes = {QUICK_PROFILE, 1, true, 0, {1}, {marks}};
    Samples plane = new_samples(job, layer.height, layer.width, 1, 1);
    if (!plane.data || !read_quick_pixels(job, coder, &of_holes, left, plane)) {
        return false;
    }
    Map holes = {plane.data, layer.height, layer.width};
    fill_marked(layer, &holes, 1, header->levels[0][0]);
    for (int i = 0; i < layer.height * layer.width; i++) {
        plane.data[i] = !plane.data[i] && (!left->values || left->values[i]);
    }
    *left = holes;
    return read_layer_header(job, coder, layer.channels, largest_sample(&layer), header) &&
           (header->profile == QUICK_PROFILE || header->profile == QUICK_LINKED_PROFILE ||
            fail(job, LACUNA_DAMAGED, "pixel data has the profile %d after a sieve",
                 header->profile));
}

/* Sets all of `layer`, to 0 outside `where`. */
static bool decode_quick_layer(Job *job, Coder *coder, LayerHeader header, Map where,
                               Samples layer) {
    if (where.values) {
        fill_marked(layer, &where, 0, 0);
    }
    return (header.profile != SIEVE_PROFILE || read_sieve(job, coder, &header, &where, layer)) &&
           read_quick_pixels(job, coder, &header, &where, layer);
}

#endif
