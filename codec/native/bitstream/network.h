/* The tree's context model. Each value of each context owns a trained row of numbers. The rows that
 * apply are added and clipped at zero; a decision's log-odds is a weighted sum of the result.
 */
#ifndef LACUNA_BITSTREAM_NETWORK_H
#define LACUNA_BITSTREAM_NETWORK_H

#include "bitstream/lanes.h"
#include "bitstream/logistic.h"

enum { MODEL_WIDTH = 32, MOST_DECISIONS = 512, ACTIVITY_LIMIT = 2047 };

typedef const int16_t ModelRow[MODEL_WIDTH];

/* A coder with its model, whose weights go on learning. */
typedef struct {
    int32_t weights[MOST_DECISIONS][MODEL_WIDTH];
    int32_t activity[MODEL_WIDTH]; /* from the contexts that were last observed */
    int32_t biases[MOST_DECISIONS];
    ModelRow *rows;
    Coder coder;
} Stream;

/* A group of contexts, as far as they have been added up. */
typedef struct {
    Vector sum[MODEL_WIDTH / SHORT_LANES];
    ModelRow *rows; /* of the next context */
} Contexts;

INLINED Contexts contexts_from(const Stream *stream, int first_row) {
    Contexts contexts = {.rows = stream->rows + first_row};
    UNROLLED for (int i = 0; i < LENGTH(contexts.sum); i++) { contexts.sum[i] = v_splat(0); }
    return contexts;
}

/* The group's next context, which has `size` values. One that is too large counts as the last. */
INLINED void add_context(Contexts *contexts, int value, int size) {
    const int16_t *row = contexts->rows[min32(value, size - 1)];
    UNROLLED for (int i = 0; i < LENGTH(contexts->sum); i++) {
        contexts->sum[i] = v_add16(contexts->sum[i], v_load(&row[i * SHORT_LANES]));
    }
    contexts->rows += size;
}

/* Sets the contexts of the next decisions. */
INLINED void observe(Stream *stream, const Contexts *contexts) {
    int16_t sum[MODEL_WIDTH];
    UNROLLED for (int i = 0; i < LENGTH(contexts->sum); i++) {
        v_store(&sum[i * SHORT_LANES], contexts->sum[i]);
    }
    UNROLLED for (int i = 0; i < MODEL_WIDTH; i += LANES) {
        v_store(&stream->activity[i], v_clamp(v_load_narrow(&sum[i]), 0, ACTIVITY_LIMIT));
    }
}

/* Reads one decision and learns from it. */
static int decide(Stream *stream, int decision) {
    int32_t *weights = stream->weights[decision], *bias = &stream->biases[decision];
    Vector sum = v_splat(0);
    UNROLLED for (int i = 0; i < MODEL_WIDTH; i += LANES) {
        sum = v_add(sum, v_mul(v_shift(v_load(&weights[i]), 8), v_load(&stream->activity[i])));
    }
    int32_t probability = squash(((int64_t)v_total(sum) + *bias) >> 12);
    int bit = read_bit(&stream->coder, probability);
    int32_t error = bit * CERTAIN - probability;
    UNROLLED for (int i = 0; i < MODEL_WIDTH; i += LANES) {
        Vector change = v_round_shift(v_mul(v_load(&stream->activity[i]), v_splat(error)), 13);
        v_store(&weights[i], v_add(v_load(&weights[i]), change));
    }
    *bias = (int32_t)((int64_t)*bias + (error >> 2));
    return bit;
}

/* A number up to `highest`, as one decision for each number that it exceeds. */
static int read_unary(Stream *stream, int first_decision, int highest) {
    int value = 0;
    while (value < highest && decide(stream, first_decision + value)) {
        value++;
    }
    return value;
}

/* A number of `width` bits, down a tree of decisions. */
static int read_binary(Stream *stream, int first_decision, int width) {
    int node = 1;
    for (int i = 0; i < width; i++) {
        node = 2 * node + decide(stream, first_decision + node - 1);
    }
    return node - (1 << width);
}

#endif
