/* The odds of decisions in short streams, such as chain codes.
 *
 * A small trained network reads a list of binary features. Its last layer keeps learning from the
 * stream, and so do a few hashed contexts whose log-odds are added to it.
 */
#ifndef LACUNA_BITSTREAM_FEATURE_MODEL_H
#define LACUNA_BITSTREAM_FEATURE_MODEL_H

#include "bitstream/lanes.h"
#include "bitstream/logistic.h"

#define SCRAMBLE UINT64_C(0x2545F4914F6CDD1D)

enum {
    FIRST_WIDTH = 64,
    SECOND_WIDTH = 32,
    FEATURE_DECISIONS = 16,
    MOST_FEATURES = 128,
    FEATURE_CONTEXTS = 4,
    OFFSET_BITS = 14,
};

/* The caller adds features and calls `evaluate`, then sets `contexts` and decides. */
typedef struct {
    int32_t hidden[SECOND_WIDTH];
    int32_t output[FEATURE_DECISIONS][SECOND_WIDTH];
    /* An offset stops growing once it outweighs the network, whose log-odds stay below 2^20. */
    int32_t offsets[FEATURE_CONTEXTS][1 << OFFSET_BITS];
    int64_t contexts[FEATURE_CONTEXTS];
    int features[MOST_FEATURES], feature_count;
    const FeatureNetwork *network;
    Coder coder;
} FeatureModel;

static FeatureModel *new_feature_model(Job *job, const FeatureNetwork *network, Bytes stream) {
    FeatureModel *model = allocate(job, FeatureModel, 1);
    if (!model) {
        return NULL;
    }
    model->network = network;
    model->coder = new_reader(stream);
    for (int decision = 0; decision < FEATURE_DECISIONS; decision++) {
        for (int i = 0; i < SECOND_WIDTH; i++) {
            model->output[decision][i] = network->output[decision][i] * 1024;
        }
    }
    return model;
}

INLINED void add_feature(FeatureModel *model, int feature) {
    model->features[model->feature_count++] = feature;
}

/* Runs the hidden layers on the features, and empties their list. */
static void evaluate(FeatureModel *model) {
    enum { LIMIT = 1023, WEIGHT_BITS = 6, VECTORS = SECOND_WIDTH / LANES };
    const FeatureNetwork *network = model->network;
    int16_t first[FIRST_WIDTH];
    Vector rows[FIRST_WIDTH / SHORT_LANES], sums[VECTORS];
    UNROLLED for (int i = 0; i < LENGTH(rows); i++) { rows[i] = v_splat(0); }
    for (int feature = 0; feature < model->feature_count; feature++) {
        const int16_t *row = network->first[model->features[feature]];
        UNROLLED for (int i = 0; i < LENGTH(rows); i++) {
            rows[i] = v_add16(rows[i], v_load(&row[i * SHORT_LANES]));
        }
    }
    model->feature_count = 0;
    memcpy(first, rows, sizeof first);
    for (int i = 0; i < FIRST_WIDTH; i += LANES) {
        v_store_narrow(&first[i], v_clamp(v_load_narrow(&first[i]), 0, LIMIT));
    }
    UNROLLED for (int i = 0; i < VECTORS; i++) {
        sums[i] = v_load(&network->second_biases[i * LANES]);
    }
    for (int pair = 0; pair < FIRST_WIDTH / 2; pair++) {
        Vector inputs = v_splat_pair(&first[2 * pair]);
        UNROLLED for (int i = 0; i < VECTORS; i++) {
            sums[i] = v_dot_pairs(sums[i], inputs, v_load(&network->second[pair][i * SHORT_LANES]));
        }
    }
    UNROLLED for (int i = 0; i < VECTORS; i++) {
        v_store(&model->hidden[i * LANES], v_clamp(v_shift(sums[i], WEIGHT_BITS), 0, LIMIT));
    }
}

/* Reads one decision and learns from it. */
static int read_decision(FeatureModel *model, int decision) {
    enum { WEIGHT_LIMIT = 1 << 19 };
    int32_t *weights = model->output[decision], *offsets[FEATURE_CONTEXTS];
    int64_t logit = 0;
    for (int i = 0; i < SECOND_WIDTH; i++) {
        logit += (int64_t)weights[i] * model->hidden[i];
    }
    logit >>= 14;
    for (int i = 0; i < FEATURE_CONTEXTS; i++) {
        uint64_t key = (uint64_t)(16 * model->contexts[i] + decision) * SCRAMBLE;
        offsets[i] = &model->offsets[i][key >> (64 - OFFSET_BITS)];
        logit += *offsets[i];
    }
    int32_t probability = squash(logit);
    int bit = read_bit(&model->coder, probability);
    int32_t error = bit * CERTAIN - probability;
    for (int i = 0; i < FEATURE_CONTEXTS; i++) {
        *offsets[i] += (int32_t)round_shift(error, 12);
    }
    for (int i = 0; i < SECOND_WIDTH; i += LANES) {
        Vector change = v_round_shift(v_mul(v_load(&model->hidden[i]), v_splat(error)), 14);
        Vector weight = v_add(v_load(&weights[i]), change);
        v_store(&weights[i], v_clamp(weight, -WEIGHT_LIMIT, WEIGHT_LIMIT));
    }
    return bit;
}

#endif
