/* Reading pixels back. A picture is one or two layers: grey or colour, then alpha. */
#ifndef LACUNA_FORMAT_PIXELS_DECODER_H
#define LACUNA_FORMAT_PIXELS_DECODER_H

#include "format/pixels/guided.h"
#include "format/pixels/quick/layer.h"

/* Sets row `y` to the values that its `indices` stand for, or to the first ones without any. */
static void paint_row(Samples layer, const LayerHeader *header, const Pixel *indices,
                      const Map *where, int y, int32_t *values) {
    for (int channel = 0; channel < layer.channels; channel++) {
        if (channel < header->channels) {
            const uint16_t *levels = header->levels[channel];
            for (int x = 0; x < layer.width; x++) {
                values[x] = levels[indices ? channel_of(indices[x], channel) : 0];
            }
            for (int x = 0; where->values && x < layer.width; x++) {
                values[x] *= *map_at(where, y, x);
            }
        }
        set_sample_row(layer, y, layer.channels > 1 ? CHANNEL_ORDER[channel] : 0, values);
    }
}

static bool decode_layer(Job *job, Coder *coder, const Map *where, const Samples *guide,
                         Samples layer) {
    enum { PIXELS_BETWEEN_CHECKPOINTS = 1 << 15 };
    size_t mark = job->allocations;
    LayerHeader header;
    if (!read_layer_header(job, coder, layer.channels, largest_sample(&layer), &header)) {
        return false;
    }
    if (header.profile >= QUICK_PROFILE) {
        (void)decode_quick_layer(job, coder, header, *where, layer);
        release_since(job, mark);
        return !has_failed(job);
    }
    bool is_flat = !header.tops[0] && !header.tops[1] && !header.tops[2];
    Scan *scan = NULL;
    Map coded = *where;
    int first = 0; /* of the scan's rows that are the layer's */
    if (!is_flat && guide && header.is_graphic) {
        scan = new_guided_scan(job, &header, guide, where, &coded);
        first = layer.height;
    } else if (!is_flat) {
        scan = new_scan(job, &header, layer.height, layer.width);
    }
    int32_t *values = allocate(job, int32_t, layer.width);
    int rows = PIXELS_BETWEEN_CHECKPOINTS / layer.width;
    for (int y = 0; !has_failed(job) && y < layer.height && (y % rows || checkpoint(job)); y++) {
        const Pixel *indices = scan ? read_row(coder, scan, &coded, first + y) : NULL;
        paint_row(layer, &header, indices, where, y, values);
    }
    release_since(job, mark);
    return !has_failed(job);
}

/* A `guide` is like `samples`, which have one layer, and needs a `where` that has values. */
static bool decode_guided_pixels(Job *job, Bytes stream, const Map *where, const Samples *guide,
                                 Samples samples) {
    Coder coder = new_reader(stream);
    int colours = samples.channels % 2 ? samples.channels : samples.channels - 1;
    if (where->values && !holds_value(where, 1)) {
        clear_samples(samples);
    } else if (!decode_layer(job, &coder, where, guide, some_channels(samples, 0, colours)) ||
               (colours < samples.channels &&
                !decode_layer(job, &coder, where, NULL, some_channels(samples, colours, 1)))) {
        return false;
    }
    return coder.position >= coder.stream.size ||
           fail(job, LACUNA_DAMAGED, "pixel data goes on after its last pixel");
}

/* Decodes the pixels that `where` marks with 1, or all if it has no values. The others become 0. */
static bool decode_pixels(Job *job, Bytes stream, const Map *where, Samples samples) {
    return decode_guided_pixels(job, stream, where, NULL, samples);
}

#endif
