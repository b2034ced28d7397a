/* Whole numbers of up to 64 bits: planes of digits for the pixel coder, and raw bits below them.
 * They are held unsigned, as all their arithmetic wraps around.
 */
#ifndef LACUNA_FORMAT_LAYERS_NUMBERS_H
#define LACUNA_FORMAT_LAYERS_NUMBERS_H

#include "format/pixels/decoder.h"

enum { DIGIT_BITS = 16, MOST_DIGITS = 4, LIST_WIDTH = 4096, LONGEST_LIST = 1 << 24 };

typedef struct {
    int height, width, bands; /* whose product is under 2^26 */
} LayerShape;

typedef struct {
    uint64_t *values;
    int length;
} List;

typedef struct {
    Bytes bytes;
    uint64_t position; /* in bits; it may run past the end */
} RawBits;

/* A map without values marks every pixel. */
INLINED bool is_among(const Map *where, int pixel) {
    return !where->values || where->values[pixel];
}

/* The next `width` bits, lowest first; zeros past the end. */
static uint64_t take_raw_bits(RawBits *raw, int width) {
    uint64_t number = 0;
    for (int taken = 0; taken < width;) {
        uint64_t index = raw->position / 8;
        int skipped = (int)(raw->position % 8), count = min32(8 - skipped, width - taken);
        unsigned byte = index < raw->bytes.size ? raw->bytes.data[index] : 0;
        number |= (uint64_t)((byte >> skipped) & ((1U << count) - 1)) << taken;
        taken += count;
        raw->position += (uint64_t)count;
    }
    return number;
}

static bool end_raw_bits(Job *job, const RawBits *raw) {
    return (raw->position + 7) / 8 == raw->bytes.size ||
           fail(job, LACUNA_DAMAGED, "a layer's raw bits are not as many as its samples need");
}

/* A digit runs backward where the higher ones are odd, so that no slope makes it jump. */
static void append_digits(const Samples *digits, uint64_t *numbers) {
    for (int y = 0; y < digits->height; y++) {
        for (int x = 0; x < digits->width; x++) {
            for (int band = 0; band < digits->channels; band++, numbers++) {
                int32_t digit = get_sample(digits, y, x, band);
                digit = *numbers & 1 ? UINT16_MAX - digit : digit;
                *numbers = (*numbers << DIGIT_BITS) | (uint64_t)digit;
            }
        }
    }
}

/* The numbers of the pixels `where`, bands interleaved, and 0 elsewhere; NULL after a failure. */
static uint64_t *decode_numbers(Job *job, Bytes data, LayerShape shape, const Map *where) {
    Fields fields = read_fields(job, data, "a plane of numbers");
    int form = take_int(&fields, "its form", 0, 8 * 63 + MOST_DIGITS);
    int raw_bits = form / 8, digits = form % 8, count = shape.height * shape.width * shape.bands;
    if (digits > MOST_DIGITS) {
        (void)fail(job, LACUNA_DAMAGED, "a plane of numbers has %d digits", digits);
    }
    RawBits raw = {raw_bits ? take_string(&fields, "its raw bits") : (Bytes){0}, 0};
    uint64_t *numbers = allocate(job, uint64_t, count);
    Samples plane = new_samples(job, shape.height, shape.width, shape.bands, digits ? 2 : 1);
    for (int left = max32(digits, 1); left && !has_failed(job); left--) {
        Bytes stream = left > 1 ? take_string(&fields, "a digit") : fields.rest;
        if (!has_failed(job) && decode_pixels(job, stream, where, plane)) {
            append_digits(&plane, numbers);
        }
    }
    release(job, plane.data);
    if (has_failed(job)) {
        return NULL;
    }
    for (int i = 0; raw_bits && i < count; i++) {
        if (is_among(where, i / shape.bands)) {
            numbers[i] = (numbers[i] << raw_bits) | take_raw_bits(&raw, raw_bits);
        }
    }
    return end_raw_bits(job, &raw) ? numbers : NULL;
}

/* The list of integers with which `fields` ends: its length, a start, and the gaps. */
static bool decode_list(Fields *fields, int longest, List *list) {
    Job *job = fields->job;
    int length = take_int(fields, "a list's length", 1, longest);
    uint64_t value = (uint64_t)take_integer(fields, "a list's start");
    LayerShape shape = {ceil_divide(length, LIST_WIDTH), min32(length, LIST_WIDTH), 1};
    Map where = new_map(job, shape.height, shape.width);
    if (has_failed(job)) {
        return false;
    }
    memset(where.values, 1, (size_t)length);
    *list = (List){decode_numbers(job, fields->rest, shape, &where), length};
    for (int i = 0; list->values && i < length; i++) {
        list->values[i] = value += list->values[i];
    }
    return list->values;
}

#endif
