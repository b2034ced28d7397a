/* The small integer network that fusion runs: three hidden layers, and an output that sees all. */
#ifndef LACUNA_FORMAT_TREE_PERCEPTRON_H
#define LACUNA_FORMAT_TREE_PERCEPTRON_H

#include "bitstream/lanes.h"
#include "tables.h"

enum {
    FUSION_INPUTS = 320,
    FUSION_HIDDEN = 256,
    FUSION_LAYERS = 4,
    FUSION_OUTPUTS = 64,
    FIRST_OUTPUT = FUSION_INPUTS + (FUSION_LAYERS - 1) * FUSION_HIDDEN,
};

/* From the first `FUSION_INPUTS` of `values`, works out the rest. Many are zero, and are skipped.
 */
static void run_perceptron(const FusionWeights *network,
                           int16_t values[FIRST_OUTPUT + FUSION_OUTPUTS]) {
    enum { LIMIT = 8191, WEIGHT_BITS = 11, GROUP = 64, VECTORS = LANES == 4 ? 8 : GROUP / LANES };
    uint16_t live[FIRST_OUTPUT / 2 + 1]; /* the pairs of values that are not both zero */
    int source = 0, unit = FUSION_INPUTS, row = 0, live_count = 0;
    for (int layer = 0; layer < FUSION_LAYERS; layer++) {
        bool is_last = layer == FUSION_LAYERS - 1;
        int first_live = is_last ? 0 : live_count, end = unit;
        for (int pair = source / 2; pair < end / 2; pair++) {
            live[live_count] = (uint16_t)pair;
            live_count += (values[2 * pair] | values[2 * pair + 1]) != 0;
        }
        int first_pair = is_last ? 0 : source / 2;
        for (; unit < end + (is_last ? FUSION_OUTPUTS : FUSION_HIDDEN); unit += GROUP) {
            for (int part = 0; part < GROUP; part += VECTORS * LANES) {
                const int32_t *biases = &network->biases[unit + part - FUSION_INPUTS];
                Vector sums[VECTORS];
                UNROLLED for (int i = 0; i < VECTORS; i++) { sums[i] = v_load(&biases[i * LANES]); }
                for (int at = first_live; at < live_count; at++) {
                    const int16_t *weights =
                        &network->weights[row + live[at] - first_pair][2 * part];
                    Vector pair = v_splat_pair(&values[2 * live[at]]);
                    UNROLLED for (int i = 0; i < VECTORS; i++) {
                        sums[i] = v_dot_pairs(sums[i], pair, v_load(&weights[i * SHORT_LANES]));
                    }
                }
                UNROLLED for (int i = 0; i < VECTORS; i++) {
                    Vector value = v_round_shift(sums[i], WEIGHT_BITS);
                    v_store_narrow(&values[unit + part + i * LANES],
                                   v_clamp(value, is_last ? -LIMIT : 0, LIMIT));
                }
            }
            row += end / 2 - first_pair;
        }
        source = end;
    }
}

#endif
