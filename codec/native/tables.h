/* The tables that `embed_tables.py` writes out as the library is built. */
#ifndef LACUNA_TABLES_H
#define LACUNA_TABLES_H

#include <stdint.h>

/* Trained, from `codec/format/tables`. Weights that are "paired" lie as `v_dot_pairs` takes them:
 * by pair of inputs, then by output, then the two of the pair. */

typedef struct {
    int16_t rows[1650][32];
    int32_t weights[319][32];
    int32_t biases[319];
} TreePriors;

typedef struct {
    int16_t weights[2208][128]; /* paired, for each layer and each group of 64 outputs */
    int32_t biases[832];
} FusionWeights;

typedef struct {
    int16_t weights[6][3][3][32 * 32]; /* by layer, row and column; then paired */
    int32_t biases[6][32];
} FinishingWeights;

typedef struct {
    int16_t second[32][64]; /* paired */
    int32_t second_biases[32];
    int8_t output[16][32];
    int16_t first[521][64];
} FeatureNetwork;

typedef struct {
    int16_t weights[2][160][64]; /* for photos, then for graphics; paired */
    int32_t biases[2][160];      /* as `run_units` takes them */
    int8_t rows[4][3328][32];    /* by kind of decision */
    int32_t heads[4][8][2][32];
} PixelPriors;

extern const TreePriors lacuna_priors_1, lacuna_priors_2; /* both in the layout of the second */
extern const FusionWeights lacuna_fusion_1;
extern const FinishingWeights lacuna_finishing_1, lacuna_finishing_2;
extern const FinishingWeights lacuna_painter_1;
extern const FeatureNetwork lacuna_chains_1, lacuna_seeds_1;
extern const PixelPriors lacuna_pixels_1;

/* From the formulas on the format's pages. Where all five sides of a leaf share one table, entry
 * `i` of side `n` stands at `n + i`. */

enum { ALL_SIDES = 4 + 8 + 16 + 32 + 64 };

extern const uint32_t lacuna_checksums[256];
extern const uint16_t lacuna_squash[6143];
extern const int16_t lacuna_stretch[4096];
extern const int32_t lacuna_logistic[1026];
extern const int64_t lacuna_sharpness[385];
extern const uint8_t lacuna_orders[256];
extern const uint8_t lacuna_places[64];
extern const uint8_t lacuna_history_rows[256];  /* by a counter's count and last bit */
extern const uint8_t lacuna_logit_rows[128];    /* by 64 + its log-odds in quarters */
extern const int32_t lacuna_counter_steps[128]; /* by its count */
extern const int32_t lacuna_bases[3][128][64];  /* [basis][n + frequency][position] */
/* 64 v + u by rising frequency, for each height and then each width. */
extern const uint16_t lacuna_scans[ALL_SIDES * ALL_SIDES];
extern const int32_t lacuna_fades[3][64];
extern const int32_t lacuna_taps[2][32][4]; /* sharp, then smoothing */
extern const int32_t lacuna_shares_above[64][64];
extern const int32_t lacuna_bends[2][144];     /* a ramp, then an arch */
extern const int32_t lacuna_seed_steps[4][13]; /* [seed][log area] */
extern const int32_t lacuna_spreads[8][144];
extern const int32_t lacuna_nearness[65][144]; /* [rows apart][64 + columns apart] */
extern const int32_t lacuna_axis_cosines[64];
extern const int16_t lacuna_cosines[64];
extern const int32_t lacuna_to_samples[3][3][3]; /* for each colour space, then for one plane */
extern const int32_t lacuna_to_planes[3][3][3];

#endif
