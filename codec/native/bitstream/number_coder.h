/* Numbers of up to 16 bits, each in one step, by a fixed table for each context (static rANS). */
#ifndef LACUNA_BITSTREAM_NUMBER_CODER_H
#define LACUNA_BITSTREAM_NUMBER_CODER_H

#include "bitstream/fields.h"

enum {
    TOKENS = 60,
    TOKEN_SHARE_BITS = 12,
    ALL_SHARES = 1 << TOKEN_SHARE_BITS, /* those of a context's tokens together */
    LOWEST_STATE_BITS = 26,
    STATE_WORD_BITS = 32,
};

typedef struct {
    uint16_t start, share;
    uint16_t base, raw_bits; /* its first number, and the bits that are added to that */
} Token;

/* All zeros is not a table: see `set_number_table`. */
typedef struct {
    uint8_t owners[ALL_SHARES]; /* the token whose share a place lies in */
    Token tokens[TOKENS];
} NumberTable;

/* Two states take turns. Whatever the bytes are, both are below 2^58. */
typedef struct {
    uint64_t now, later;
    size_t position; /* of the next byte; zeros follow the last */
    Bytes stream;
} NumberReader;

/* Shares go with the squares of the `count` weights, which are below 2^17. `table` is all zeros. */
static void set_number_table(NumberTable *table, const int32_t *weights, int count) {
    int64_t squares = 0;
    int used = 0, heaviest = 0, left = ALL_SHARES;
    for (int i = 0; i < count; i++) {
        squares += (int64_t)weights[i] * weights[i];
        used += weights[i] > 0;
        heaviest = weights[i] > weights[heaviest] ? i : heaviest;
    }
    Token *tokens = table->tokens;
    for (int i = 0; used && i < count; i++) {
        int64_t share = (int64_t)weights[i] * weights[i] * (ALL_SHARES - used) / squares;
        tokens[i].share = (uint16_t)(share + (weights[i] > 0));
        left -= tokens[i].share;
    }
    tokens[heaviest].share = (uint16_t)(tokens[heaviest].share + left);
    for (int i = 0, start = 0; i < count; start += tokens[i++].share) {
        int raw_bits = max32(i / 4 - 1, 0);
        tokens[i].start = (uint16_t)start;
        tokens[i].base = (uint16_t)((i - 4 * raw_bits) << raw_bits);
        tokens[i].raw_bits = (uint16_t)raw_bits;
        memset(table->owners + start, i, tokens[i].share);
    }
}

INLINED uint32_t little_word(const uint8_t *bytes) {
    return bytes[0] | ((uint32_t)bytes[1] << 8) | ((uint32_t)bytes[2] << 16) |
           ((uint32_t)bytes[3] << 24);
}

INLINED uint64_t next_word(NumberReader *reader) {
    size_t at = reader->position;
    reader->position += 4;
    if (reader->position <= reader->stream.size) {
        return little_word(reader->stream.data + at);
    }
    uint32_t word = 0;
    for (int shift = 0; at < reader->stream.size; shift += 8) {
        word |= (uint32_t)reader->stream.data[at++] << shift;
    }
    return word;
}

static uint64_t first_state(NumberReader *reader) {
    uint64_t lower = next_word(reader), upper = next_word(reader);
    return ((upper & ((1U << LOWEST_STATE_BITS) - 1)) << STATE_WORD_BITS) | lower;
}

static NumberReader new_number_reader(Bytes stream) {
    NumberReader reader = {.stream = stream};
    reader.now = first_state(&reader);
    reader.later = first_state(&reader);
    return reader;
}

INLINED int32_t read_number(NumberReader *reader, const NumberTable *table) {
    uint64_t place = reader->now & (ALL_SHARES - 1);
    const Token *token = &table->tokens[table->owners[place]];
    uint64_t state = token->share * (reader->now >> TOKEN_SHARE_BITS) + place - token->start;
    int32_t number = token->base + (int32_t)(state & ((1U << token->raw_bits) - 1));
    state >>= token->raw_bits;
    if (state < (1U << LOWEST_STATE_BITS)) {
        state = (state << STATE_WORD_BITS) | next_word(reader);
    }
    reader->now = reader->later;
    reader->later = state;
    return number;
}

/* The numbers stand for 0, -1, 1, -2 and so on. */
INLINED int32_t signed_number(int32_t number) { return (number >> 1) ^ -(number & 1); }

#endif
