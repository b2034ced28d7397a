/* A layered tile's samples. A layer is one or three bands. Each sample is either marked as one of
 * a few listed values, or has a whole number, its code, which a grid turns into its value.
 */
#ifndef LACUNA_FORMAT_LAYERS_DECODER_H
#define LACUNA_FORMAT_LAYERS_DECODER_H

#include "format/layers/grid.h"
#include "format/plain_tile.h"

/* In the order of their bits. */
enum {
    GRID_PART,
    LISTED_PART,
    MARKS_PART,
    REMAINDERS_PART,
    LOSSY_PART,
    CODES_PART,
    GUIDED_PART,
    LAYER_PARTS
};
enum { LIST_ALLOWANCE = 1024 }; /* a list may be this much longer than its layer has samples */

static const char *const LAYER_PART_NAMES[LAYER_PARTS] = {"grid",  "listed", "marks", "remainders",
                                                          "lossy", "codes",  "guided"};

typedef struct {
    Bytes parts[LAYER_PARTS];
    LayerShape shape;
    CodeGrid grid;
    List listed;
    uint64_t *marks; /* NULL if there are none */
    uint64_t *codes; /* NULL if every sample is marked */
} BandLayer;

static bool require_layer_part(Job *job, const BandLayer *layer, int part) {
    return layer->parts[part].data ||
           fail(job, LACUNA_DAMAGED, "a layer lacks its %s", LAYER_PART_NAMES[part]);
}

/* Also sets the pixels that are `coded`: those with a sample that is not marked. */
static bool decode_marks(Job *job, BandLayer *layer, int longest, const Map *where, Map *coded) {
    LayerShape shape = layer->shape;
    Fields listed = read_fields(job, layer->parts[LISTED_PART], "a layer");
    if (!require_layer_part(job, layer, LISTED_PART) ||
        !decode_list(&listed, longest, &layer->listed)) {
        return false;
    }
    layer->marks = decode_numbers(job, layer->parts[MARKS_PART], shape, where);
    *coded = new_map(job, shape.height, shape.width);
    if (has_failed(job)) {
        return false;
    }
    for (int i = 0; i < shape.height * shape.width * shape.bands; i++) {
        if (layer->marks[i] > (uint64_t)layer->listed.length) {
            return fail(job, LACUNA_DAMAGED,
                        "a layer marks a sample with a value that it does not list");
        }
        if (!layer->marks[i] && is_among(where, i / shape.bands)) {
            coded->values[i / shape.bands] = 1;
        }
    }
    return true;
}

static uint64_t *as_numbers(Job *job, const Samples *plain) {
    uint64_t *numbers = allocate(job, uint64_t, plain->height * plain->width * plain->channels);
    if (numbers) {
        append_digits(plain, numbers);
    }
    return numbers;
}

/* Codes that are the samples of a plain tile; NULL after a failure. */
static uint64_t *decode_lossy_codes(Job *job, Bytes part, LayerShape shape) {
    Fields fields = read_fields(job, part, "a lossy layer");
    Header header = {.width = (uint32_t)shape.width,
                     .height = (uint32_t)shape.height,
                     .tile = LARGEST_TILE,
                     .channels = shape.bands,
                     .colours = shape.bands,
                     .bits = take_int(&fields, "its bits", 8, 16),
                     .max_error = NO_VALUE,
                     .no_data = NO_VALUE};
    header.is_grey = take_int(&fields, "its greyness", 0, shape.bands == 3);
    header.sample_bytes = header.bits == 8 ? 1 : 2;
    Samples plain = new_samples(job, shape.height, shape.width, shape.bands, header.sample_bytes);
    if (has_failed(job) || !decode_plain_tile(job, fields.rest, &header, plain)) {
        return NULL;
    }
    return as_numbers(job, &plain);
}

/* Codes that are a pixel stream with a `guide`; NULL after a failure. */
static uint64_t *decode_guided_codes(Job *job, const BandLayer *layer, const Map *where,
                                     const Samples *guide) {
    if (!guide || layer->grid.sample_kind != LACUNA_UNSIGNED || guide->sample_bytes > 2) {
        (void)fail(job, LACUNA_DAMAGED,
                   "a guided layer needs an earlier frame of 8 or 16 unsigned bits");
        return NULL;
    }
    LayerShape shape = layer->shape;
    Samples plain = new_samples(job, shape.height, shape.width, shape.bands, guide->sample_bytes);
    if (has_failed(job) ||
        !decode_guided_pixels(job, layer->parts[GUIDED_PART], where, guide, plain)) {
        return NULL;
    }
    return as_numbers(job, &plain);
}

static bool paint_band_layer(Job *job, const BandLayer *layer, const Map *where, Samples bands) {
    const CodeGrid *grid = &layer->grid;
    bool is_exact = layer->codes && !layer->parts[LOSSY_PART].data;
    RawBits remainders = {is_exact ? layer->parts[REMAINDERS_PART] : (Bytes){0}, 0};
    for (int y = 0, pixel = 0; y < bands.height; y++) {
        for (int x = 0; x < bands.width; x++, pixel++) {
            for (int band = 0; band < bands.channels && is_among(where, pixel); band++) {
                int i = pixel * bands.channels + band;
                int64_t ordinal = 0;
                if (layer->marks && layer->marks[i]) {
                    ordinal = (int64_t)layer->listed.values[layer->marks[i] - 1];
                } else if (layer->codes) {
                    uint64_t code = layer->codes[i];
                    int width = remainders.bytes.data ? remainder_width(grid, code) : 0;
                    ordinal = whole_ordinal(grid, code, take_raw_bits(&remainders, width));
                }
                store_ordinal(grid, ordinal, sample_place(&bands, y, x, band));
            }
        }
    }
    return end_raw_bits(job, &remainders);
}

static bool decode_band_layer(Job *job, Bytes payload, lacuna_sample_kind kind, const Map *where,
                              bool leans, Samples bands) {
    BandLayer layer = {
        .shape = {bands.height, bands.width, bands.channels},
        .grid = {.sample_kind = kind, .sample_bytes = bands.sample_bytes, .stride = 1}};
    const Bytes *parts = layer.parts;
    int longest = min32(bands.height * bands.width * bands.channels + LIST_ALLOWANCE, LONGEST_LIST);
    Map coded = *where;
    if (!unpack_named_parts(job, payload, LAYER_PART_NAMES, LAYER_PARTS, layer.parts) ||
        (parts[GRID_PART].data && !unpack_grid(job, parts[GRID_PART], longest, &layer.grid)) ||
        (parts[MARKS_PART].data && !decode_marks(job, &layer, longest, where, &coded))) {
        return false;
    }
    if (!coded.values || holds_value(&coded, 1)) {
        if (parts[LOSSY_PART].data) {
            layer.codes = decode_lossy_codes(job, parts[LOSSY_PART], layer.shape);
        } else if (parts[GUIDED_PART].data) {
            layer.codes = decode_guided_codes(job, &layer, &coded, leans ? &bands : NULL);
        } else if (require_layer_part(job, &layer, CODES_PART)) {
            layer.codes = decode_numbers(job, parts[CODES_PART], layer.shape, &coded);
        }
    }
    return !has_failed(job) && paint_band_layer(job, &layer, where, bands);
}

/* Sets the pixels `where` of `tile`, and leaves the others. If it `leans`, it holds their guide. */
static bool decode_layers(Job *job, Bytes payload, lacuna_sample_kind kind, const Map *where,
                          bool leans, Samples tile) {
    Fields fields = read_fields(job, payload, "a tile");
    for (int first = 0; first < tile.channels;) {
        int bands = take_int(&fields, "a layer's bands", 1, min32(tile.channels - first, 3));
        if (bands == 2) {
            return fail(job, LACUNA_DAMAGED, "a layer has one band or three, not two");
        }
        Bytes layer = take_string(&fields, "a layer");
        size_t mark = job->allocations;
        if (has_failed(job) || !checkpoint(job) ||
            !decode_band_layer(job, layer, kind, where, leans, some_channels(tile, first, bands))) {
            return false;
        }
        release_since(job, mark);
        first += bands;
    }
    return !fields.rest.size || fail(job, LACUNA_DAMAGED, "a tile goes on after its last layer");
}

#endif
