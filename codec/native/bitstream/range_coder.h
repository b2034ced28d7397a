/* The reading side of the binary range coder. */
#ifndef LACUNA_BITSTREAM_RANGE_CODER_H
#define LACUNA_BITSTREAM_RANGE_CODER_H

#include "bitstream/fields.h"

enum {
    PROBABILITY_BITS = 16,
    CERTAIN = 1 << PROBABILITY_BITS, /* probabilities lie strictly between 0 and this */
    EVEN = CERTAIN / 2,
    REFILL_BELOW = 1 << 24,
};

/* Whatever the bytes are, `low < span <= 2^32`. */
typedef struct {
    uint64_t low, span;
    size_t position; /* of the next byte; zeros follow the last */
    Bytes stream;
} Coder;

INLINED void shift_byte_in(Coder *coder) {
    size_t at = coder->position++;
    coder->low = (coder->low << 8) | (at < coder->stream.size ? coder->stream.data[at] : 0);
    coder->span <<= 8;
}

static Coder new_reader(Bytes stream) {
    Coder coder = {.span = 1, .stream = stream};
    while (coder.position < 4) {
        shift_byte_in(&coder);
    }
    return coder;
}

/* `probability` is that of a 1. */
INLINED int read_bit(Coder *coder, int32_t probability) {
    uint64_t split = (coder->span >> PROBABILITY_BITS) * (uint64_t)probability;
    int bit = coder->low < split;
    coder->low -= bit ? 0 : split;
    coder->span = bit ? split : coder->span - split;
    while (coder->span < REFILL_BELOW) {
        shift_byte_in(coder);
    }
    return bit;
}

/* Without a coder, the `known` bit: that lets a model rehearse on what is already there. */
INLINED int read_or_rehearse(Coder *coder, int32_t probability, bool known) {
    return coder ? read_bit(coder, probability) : known;
}

/* `width` bits at even odds, highest first. */
static inline int32_t read_raw(Coder *coder, int width) {
    int32_t value = 0;
    for (int i = 0; i < width; i++) {
        value = 2 * value + read_bit(coder, EVEN);
    }
    return value;
}

static int32_t read_exp_golomb(Coder *coder, int longest) {
    int width = 0;
    while (width < longest && read_bit(coder, EVEN)) {
        width++;
    }
    return (1 << width) + read_raw(coder, width) - 1;
}

#endif
