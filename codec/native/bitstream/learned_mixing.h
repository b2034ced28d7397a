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

/* From the top: 16 bits of probability less a half, 7 of count, the last bit, and 8 of check. */
typedef int32_t HashedCounter;

enum { CHECK_MASK = 255 };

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

/* Up to 64 rows, added up in 16 bits. The sums wrap; the coarse sums, of their top ten bits, do
 * not, and say how often. */
typedef struct {
    Vector wrapped[MIXER_UNITS / SHORT_LANES], coarse[MIXER_UNITS / SHORT_LANES];
} RowSums;

enum { DROPPED_BITS = 6 };

INLINED void add_row(RowSums *sums, const int16_t *row) {
    UNROLLED for (int i = 0; i < LENGTH(sums->wrapped); i++) {
        Vector weights = v_load(&row[i * SHORT_LANES]);
        sums->wrapped[i] = v_add16(sums->wrapped[i], weights);
        sums->coarse[i] = v_add16(sums->coarse[i], v_shift16(weights, DROPPED_BITS));
    }
}

INLINED void activate(const RowSums *sums, Vector active[MIXER_UNITS / LANES]) {
    enum { ACTIVATION_LIMIT = 4095 };
    int16_t wrapped[MIXER_UNITS], coarse[MIXER_UNITS];
    UNROLLED for (int i = 0; i < LENGTH(sums->wrapped); i++) {
        v_store(&wrapped[i * SHORT_LANES], sums->wrapped[i]);
        v_store(&coarse[i * SHORT_LANES], sums->coarse[i]);
    }
    UNROLLED for (int i = 0; i < MIXER_UNITS; i += LANES) {
        Vector floor = v_mul(v_load_narrow(&coarse[i]), v_splat(1 << DROPPED_BITS));
        Vector rest = v_and(v_sub(v_load_narrow(&wrapped[i]), floor), v_splat(UINT16_MAX));
        active[i / LANES] = v_clamp(v_shift(v_add(floor, rest), 3), 0, ACTIVATION_LIMIT);
    }
}

INLINED void gather_evidence(LearnedMixer *mixer, MixerWeights *weights, Evidence *evidence) {
    int contexts = mixer->contexts, features = mixer->features;
    for (int i = 0; i < contexts; i++) { /* the counters are fetched while the features add up */
        uint64_t key = fold(mixer->keys[i], i);
        uint32_t place = ((uint32_t)(key >> 40) + (uint32_t)mixer->shifts[i]) & mixer->counter_mask;
        PREFETCH(evidence->places[i] = &mixer->counters[place]);
        evidence->counters[i] = (HashedCounter)((key >> 32) & CHECK_MASK);
    }
    RowSums sums;
    UNROLLED for (int i = 0; i < LENGTH(sums.wrapped); i++) {
        sums.wrapped[i] = sums.coarse[i] = v_splat(0);
    }
    for (int i = 0; i < features; i++) {
        add_row(&sums, evidence->rows[i] = weights->rows[i * FEATURE_VALUES + mixer->values[i]]);
    }
    for (int i = 0; i < contexts; i++) {
        HashedCounter check = evidence->counters[i], counter = *evidence->places[i];
        counter = evidence->counters[i] = (counter & -((counter & CHECK_MASK) == check)) | check;
        int32_t logit = mixer->logits[i] = stretch((counter >> 16) + EVEN);
        int state =
            lacuna_history_rows[(counter >> 8) & 255] + lacuna_logit_rows[(logit >> 6) + 64];
        add_row(&sums, evidence->rows[features + i] =
                           weights->rows[FIRST_COUNTER_ROW + i * COUNTER_STATES + state]);
    }
    evidence->row_count = features + contexts;
    activate(&sums, evidence->active);
}

/* The inputs that `Head.of_logits` weighs: the counters' log-odds, then the prior. The rest are
 * zeros, and are left out. */
INLINED Vector logits_from(const LearnedMixer *mixer, int first, int32_t prior) {
    static const int32_t first_lane[MOST_LANES] = {-1};
    return first < LEARNED_CONTEXTS ? v_load(&mixer->logits[first])
                                    : v_and(v_load(first_lane), v_splat(prior));
}

INLINED bool has_logits(const LearnedMixer *mixer, int first) {
    return first == 0 || first == LEARNED_CONTEXTS ||
           (first < LEARNED_CONTEXTS && first < mixer->contexts);
}

INLINED void update_counters(const Evidence *evidence, int contexts, int bit) {
    enum { COUNT_LIMIT = 127 };
    int32_t target = bit ? EVEN - 1 : -EVEN;
    for (int i = 0; i < contexts; i++) {
        HashedCounter counter = evidence->counters[i];
        int32_t own = counter >> 16, count = (counter >> 9) & COUNT_LIMIT;
        own += ((target - own) * lacuna_counter_steps[count]) >> 16;
        int32_t history = 2 * min32(count + 1, COUNT_LIMIT) + bit;
        *evidence->places[i] = own * (1 << 16) + (history << 8) + (counter & CHECK_MASK);
    }
}

INLINED void update_weights(const LearnedMixer *mixer, const Evidence *evidence, Head *head,
                            int32_t prior, int32_t error) {
    enum { HEAD_LIMIT = 4 << 20 };
    /* Lets steps below the last bit add up. */
    Vector dither = v_splat((int32_t)((mixer->clock * 1296121) & 0x1FFFFF));
    Vector wide[MIXER_UNITS / LANES];
    UNROLLED for (int i = 0; i < MIXER_UNITS; i += LANES) {
        Vector active = evidence->active[i / LANES], of_hidden = v_load(&head->of_hidden[i]);
        Vector change = v_shift(v_add_times(dither, v_shift(of_hidden, 8), error), 21);
        wide[i / LANES] = v_and(change, v_shift(v_sub(v_splat(0), active), 31));
        of_hidden = v_add(of_hidden, v_round_shift(v_mul(active, v_splat(error)), 10));
        v_store(&head->of_hidden[i], v_clamp(of_hidden, -HEAD_LIMIT, HEAD_LIMIT));
        if (has_logits(mixer, i)) {
            Vector step = v_round_shift(v_mul(logits_from(mixer, i, prior), v_splat(error)), 11);
            Vector of_logits = v_add(v_load(&head->of_logits[i]), step);
            v_store(&head->of_logits[i], v_clamp(of_logits, -HEAD_LIMIT, HEAD_LIMIT));
        }
    }
    Vector changes[MIXER_UNITS / SHORT_LANES];
    UNROLLED for (int i = 0; i < LENGTH(changes); i++) {
        changes[i] = v_narrow(wide[2 * i], wide[2 * i + 1]);
    }
    for (int row = 0, count = evidence->row_count; row < count; row++) {
        int16_t *weights = evidence->rows[row];
        UNROLLED for (int i = 0; i < MIXER_UNITS; i += SHORT_LANES) {
            v_store(&weights[i], v_add16(v_load(&weights[i]), changes[i / SHORT_LANES]));
        }
    }
}

/* Reads one decision and learns from it. `prior` is the caller's own log-odds of a 1. */
static int read_learned(Coder *coder, LearnedMixer *mixer, MixerWeights *weights, int32_t prior,
                        bool known) {
    /* Of small errors only one in a batch is learned from. */
    enum { SMALL_ERROR = 1024, BATCH = 4, RATE = 36 };
    Evidence evidence;
    gather_evidence(mixer, weights, &evidence);
    Head *head = &weights->heads[mixer->head];
    Vector sum = v_splat(0);
    UNROLLED for (int i = 0; i < MIXER_UNITS; i += LANES) {
        Vector hidden = v_mul(v_shift(v_load(&head->of_hidden[i]), 8), evidence.active[i / LANES]);
        if (has_logits(mixer, i)) {
            Vector weight = v_shift(v_load(&head->of_logits[i]), 8);
            hidden = v_add(hidden, v_mul(weight, logits_from(mixer, i, prior)));
        }
        sum = v_add(sum, v_shift(hidden, 4));
    }
    int32_t probability = squash(prior + (v_total(sum) >> 8));
    int bit = read_or_rehearse(coder, probability, known);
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
