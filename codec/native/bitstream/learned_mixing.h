/* Hashed context counters, weighed by a small network that learns as it reads.
 *
 * Each counter's state, and each feature that the caller names, picks one row of weights. The rows
 * add up to a hidden layer.
 */
#ifndef LACUNA_BITSTREAM_LEARNED_MIXING_H
#define LACUNA_BITSTREAM_LEARNED_MIXING_H

#include "bitstream/feature_model.h"

enum {
    MIXER_UNITS = 32,
    LEARNED_CONTEXTS = 16,
    LEARNED_FEATURES = 48,
    FEATURE_VALUES = 32,
    MIXER_HEADS = 8,
    COUNTER_STATES = 112,
    FIRST_COUNTER_ROW = LEARNED_FEATURES * FEATURE_VALUES,
    MIXER_ROWS = FIRST_COUNTER_ROW + LEARNED_CONTEXTS * COUNTER_STATES,
};

typedef struct {
    int32_t of_hidden[MIXER_UNITS], of_logits[MIXER_UNITS];
} Head;

/* One for each kind of decision. */
typedef struct {
    int16_t rows[MIXER_ROWS][MIXER_UNITS];
    Head heads[MIXER_HEADS];
} MixerWeights;

typedef struct {
    int16_t probability; /* less a half */
    uint8_t history;     /* twice the count, plus the last bit */
    uint8_t check;
} HashedCounter;

/* Before each decision the caller sets `head`, the first `features` of `values`, and the first
 * `contexts` of `keys` and `shifts`. Context `i` uses the counter `shifts[i]` places on from where
 * its key falls. */
typedef struct {
    int32_t logits[LEARNED_CONTEXTS]; /* of each context's counter */
    uint64_t keys[LEARNED_CONTEXTS];
    int32_t shifts[LEARNED_CONTEXTS];
    int32_t values[LEARNED_FEATURES];
    int contexts, features, head;
    uint32_t clock; /* counts the decisions */
    HashedCounter *counters;
    uint32_t counter_mask;
} LearnedMixer;

/* The hash `key`, extended by `value`. Its high bits are the good ones. */
INLINED uint64_t fold(uint64_t key, int64_t value) { return (key ^ (uint64_t)value) * SCRAMBLE; }

/* What a decision was made from, which then learns from it. */
typedef struct {
    Vector active[MIXER_UNITS / LANES];
    int16_t *rows[LEARNED_FEATURES + LEARNED_CONTEXTS];
    int row_count;
    HashedCounter *places[LEARNED_CONTEXTS], counters[LEARNED_CONTEXTS];
} Evidence;

INLINED void gather_evidence(LearnedMixer *mixer, MixerWeights *weights, Evidence *evidence) {
    enum { ACTIVATION_LIMIT = 4095, VECTORS = MIXER_UNITS / LANES };
    int contexts = mixer->contexts, features = mixer->features;
    for (int i = 0; i < contexts; i++) {
        uint64_t key = fold(mixer->keys[i], i);
        uint32_t place = ((uint32_t)(key >> 40) + (uint32_t)mixer->shifts[i]) & mixer->counter_mask;
        HashedCounter fresh = {.check = (uint8_t)(key >> 32)}, counter = mixer->counters[place];
        counter = counter.check == fresh.check ? counter : fresh;
        evidence->places[i] = &mixer->counters[place];
        evidence->counters[i] = counter;
        int32_t logit = mixer->logits[i] = stretch(counter.probability + EVEN);
        int state = lacuna_history_rows[counter.history] + lacuna_logit_rows[(logit >> 6) + 64];
        evidence->rows[features + i] =
            weights->rows[FIRST_COUNTER_ROW + i * COUNTER_STATES + state];
    }
    for (int i = 0; i < features; i++) {
        evidence->rows[i] = weights->rows[i * FEATURE_VALUES + mixer->values[i]];
    }
    evidence->row_count = features + contexts;
    Vector hidden[VECTORS];
    UNROLLED for (int i = 0; i < VECTORS; i++) { hidden[i] = v_splat(0); }
    for (int row = 0; row < features + contexts; row++) {
        UNROLLED for (int i = 0; i < VECTORS; i++) {
            hidden[i] = v_add(hidden[i], v_load_narrow(&evidence->rows[row][i * LANES]));
        }
    }
    UNROLLED for (int i = 0; i < VECTORS; i++) {
        evidence->active[i] = v_clamp(v_shift(hidden[i], 3), 0, ACTIVATION_LIMIT);
    }
}

/* The inputs that `Head.of_logits` weighs: the counters' log-odds, then the prior, then zeros. */
INLINED Vector logits_from(const LearnedMixer *mixer, int first, int32_t prior) {
    static const int32_t first_lane[MOST_LANES] = {1};
    if (first < LEARNED_CONTEXTS) {
        return v_load(&mixer->logits[first]);
    }
    return first == LEARNED_CONTEXTS ? v_mul(v_load(first_lane), v_splat(prior)) : v_splat(0);
}

INLINED void update_counters(const Evidence *evidence, int contexts, int bit) {
    enum { COUNT_LIMIT = 127 };
    int32_t target = bit ? EVEN - 1 : -EVEN;
    for (int i = 0; i < contexts; i++) {
        HashedCounter counter = evidence->counters[i];
        int32_t own = counter.probability, count = counter.history >> 1;
        counter.probability =
            (int16_t)(own + (((target - own) * lacuna_counter_steps[count]) >> 16));
        counter.history = (uint8_t)(2 * min32(count + 1, COUNT_LIMIT) + bit);
        *evidence->places[i] = counter;
    }
}

INLINED void update_weights(const LearnedMixer *mixer, const Evidence *evidence, Head *head,
                            int32_t prior, int32_t error) {
    enum { HEAD_LIMIT = 4 << 20 };
    /* Lets steps below the last bit add up. */
    Vector dither = v_splat((int32_t)((mixer->clock * 1296121) & 0x1FFFFF));
    int16_t narrow[MIXER_UNITS];
    UNROLLED for (int i = 0; i < MIXER_UNITS; i += LANES) {
        Vector active = evidence->active[i / LANES], of_hidden = v_load(&head->of_hidden[i]);
        Vector change = v_shift(v_add_times(dither, v_shift(of_hidden, 8), error), 21);
        v_store_narrow(&narrow[i], v_mul(change, v_min(active, v_splat(1))));
        of_hidden = v_add(of_hidden, v_round_shift(v_mul(active, v_splat(error)), 10));
        v_store(&head->of_hidden[i], v_clamp(of_hidden, -HEAD_LIMIT, HEAD_LIMIT));
        Vector step = v_round_shift(v_mul(logits_from(mixer, i, prior), v_splat(error)), 11);
        Vector of_logits = v_add(v_load(&head->of_logits[i]), step);
        v_store(&head->of_logits[i], v_clamp(of_logits, -HEAD_LIMIT, HEAD_LIMIT));
    }
    Vector changes[MIXER_UNITS / SHORT_LANES];
    memcpy(changes, narrow, sizeof changes);
    for (int row = 0, count = evidence->row_count; row < count; row++) {
        int16_t *weights = evidence->rows[row];
        UNROLLED for (int i = 0; i < MIXER_UNITS; i += SHORT_LANES) {
            v_store(&weights[i], v_add16(v_load(&weights[i]), changes[i / SHORT_LANES]));
        }
    }
}

/* Reads one decision and learns from it. `prior` is the caller's own log-odds of a 1. */
static int read_learned(Coder *coder, LearnedMixer *mixer, MixerWeights *weights, int32_t prior) {
    /* Of small errors only one in a batch is learned from. */
    enum { SMALL_ERROR = 1024, BATCH = 4, RATE = 36 };
    Evidence evidence;
    gather_evidence(mixer, weights, &evidence);
    Head *head = &weights->heads[mixer->head];
    Vector sum = v_splat(0);
    UNROLLED for (int i = 0; i < MIXER_UNITS; i += LANES) {
        Vector hidden = v_mul(v_shift(v_load(&head->of_hidden[i]), 8), evidence.active[i / LANES]);
        Vector direct =
            v_mul(v_shift(v_load(&head->of_logits[i]), 8), logits_from(mixer, i, prior));
        sum = v_add(sum, v_shift(v_add(hidden, direct), 4));
    }
    int32_t probability = squash(prior + (v_total(sum) >> 8));
    int bit = read_bit(coder, probability);
    update_counters(&evidence, mixer->contexts, bit);
    int32_t error = bit * CERTAIN - probability;
    mixer->clock++;
    if (abs32(error) < SMALL_ERROR) {
        if (mixer->clock % BATCH) {
            return bit;
        }
        error *= BATCH;
    }
    update_weights(mixer, &evidence, head, prior, (error * RATE) >> 6);
    return bit;
}

#endif
