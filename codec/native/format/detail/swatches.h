/* A swatch is a square of one texture that wraps around. Cells copy their detail from it. */
#ifndef LACUNA_FORMAT_DETAIL_SWATCHES_H
#define LACUNA_FORMAT_DETAIL_SWATCHES_H

#include "format/detail/recipe.h"

enum { SWATCH = 64, UNIT_BITS = 12, WAVE_BITS = 12 };

typedef int16_t Swatch[SWATCH][2 * SWATCH]; /* twice over, so that no row need wrap */

/* Every sum is a whole number below 2^53, so doubles are exact in any order. */
typedef struct {
    double cosines[SWATCH][SWATCH], sines[SWATCH][SWATCH];
    double square[SWATCH][SWATCH];
    int32_t values[SWATCH][SWATCH], luma[SWATCH][SWATCH]; /* within 2^27 */
    uint8_t bands[SWATCH][SWATCH]; /* of each frequency; `SPECTRUM_BANDS` below the first ring */
} Loom;

static int band_of(int v, int u) {
    static const int ring_starts[RINGS] = {11, 50, 164, 474};
    int ring = -1;
    while (ring < RINGS - 1 && u * u + v * v >= ring_starts[ring + 1]) {
        ring++;
    }
    int orientation = 12 * abs32(v) <= 5 * abs32(u)   ? 0
                      : 12 * abs32(u) <= 5 * abs32(v) ? 2
                      : u * v > 0                     ? 1
                                                      : 3;
    return ring < 0 ? SPECTRUM_BANDS : ring * ORIENTATIONS + orientation;
}

static void start_loom(Loom *loom) {
    for (int j = 0; j < SWATCH; j++) {
        for (int k = 0; k < SWATCH; k++) {
            loom->cosines[j][k] = lacuna_cosines[j * k % SWATCH];
            loom->sines[j][k] = lacuna_cosines[(j * k + 3 * SWATCH / 4) % SWATCH];
            loom->bands[j][k] =
                (uint8_t)band_of(j < SWATCH / 2 ? j : j - SWATCH, k < SWATCH / 2 ? k : k - SWATCH);
        }
    }
}

/* About 181 times 2^(code / 2), and 0 for code 0. */
INLINED int32_t half_octaves(int code) { return code ? (code & 1 ? 256 : 181) << (code >> 1) : 0; }

static uint32_t scramble(int index) {
    uint32_t number = (uint32_t)index + 1;
    for (int turn = 0; turn < 3; turn++) {
        number *= 0x9E3779B1;
        number ^= number >> 15;
    }
    return number;
}

/* One row of the Hartley transform, from that row's sums down the columns. The cosines' share is
 * the same at frequencies `k` and `-k`, and the sines' is opposite. */
static void hartley_row(const Loom *loom, const double *even, const double *odd, double sense,
                        int32_t *out) {
    enum { HALF = SWATCH / 2 + 4 }; /* the frequencies up to the middle, in whole vectors */
    double cosines[HALF] = {0}, sines[HALF] = {0};
    for (int i = 0; i < SWATCH; i++) {
        int64_t a = (int64_t)even[i] >> WAVE_BITS, b = (int64_t)(sense * odd[i]) >> WAVE_BITS;
        for (int k = 0; k < HALF; k++) {
            cosines[k] += (double)(a + b) * loom->cosines[i][k];
            sines[k] += (double)(a - b) * loom->sines[i][k];
        }
    }
    for (int k = 0; k <= SWATCH / 2; k++) {
        out[k] = (int32_t)((int64_t)(cosines[k] + sines[k]) >> (WAVE_BITS + 6));
        out[(SWATCH - k) % SWATCH] = (int32_t)((int64_t)(cosines[k] - sines[k]) >> (WAVE_BITS + 6));
    }
}

/* The orthonormal Hartley transform of `loom->values`, in place. It is its own inverse. */
static void hartley(Loom *loom) {
    for (int j = 0; j < SWATCH; j++) {
        for (int k = 0; k < SWATCH; k++) {
            loom->square[j][k] = loom->values[j][k];
        }
    }
    for (int j = 0; j <= SWATCH / 2; j++) {
        double even[SWATCH] = {0}, odd[SWATCH] = {0};
        for (int i = 0; i < SWATCH; i++) {
            for (int k = 0; k < SWATCH; k++) {
                even[k] += loom->cosines[j][i] * loom->square[i][k];
                odd[k] += loom->sines[j][i] * loom->square[i][k];
            }
        }
        hartley_row(loom, even, odd, 1, loom->values[j]);
        hartley_row(loom, even, odd, -1, loom->values[(SWATCH - j) % SWATCH]);
    }
}

/* Makes every band of `loom->values` as loud as the noise's. */
static void whiten(Loom *loom) {
    int64_t sizes[SPECTRUM_BANDS + 1] = {0}, counts[SPECTRUM_BANDS + 1] = {0};
    for (int i = 0; i < SWATCH * SWATCH; i++) {
        int64_t value = loom->values[i / SWATCH][i % SWATCH];
        sizes[loom->bands[i / SWATCH][i % SWATCH]] += value * value;
        counts[loom->bands[i / SWATCH][i % SWATCH]]++;
    }
    for (int band = 0; band <= SPECTRUM_BANDS; band++) {
        sizes[band] = floor_root(sizes[band] / max64(counts[band], 1)) + 1;
    }
    for (int i = 0; i < SWATCH * SWATCH; i++) {
        int32_t *value = &loom->values[i / SWATCH][i % SWATCH];
        *value = (int32_t)floor_divide(*value * power_of_two(UNIT_BITS),
                                       sizes[loom->bands[i / SWATCH][i % SWATCH]]);
    }
}

/* The spectrum of every second pixel of a square of the luma's middle octaves, which wraps around
 * where the tile ends. `blurred` holds the luma ever more blurred. */
static void load_exemplar(Loom *loom, const Planes *blurred, int top, int left) {
    for (int j = 0; j < SWATCH; j++) {
        for (int k = 0; k < SWATCH; k++) {
            int y = (top + 2 * j) % blurred->height, x = (left + 2 * k) % blurred->width;
            loom->values[j][k] =
                plane_row(blurred, 0, y)[x] - plane_row(blurred, OCTAVES - 1, y)[x];
        }
    }
    hartley(loom);
    whiten(loom);
}

/* A texture's luma must be woven before its chroma. */
static void weave_swatch(Loom *loom, const Recipe *recipe, const Planes *blurred, int texture,
                         int plane, Swatch swatch) {
    enum { LOUDNESS_BITS = 15, TINT_BITS = 4 };
    int exemplar = plane ? -1 : recipe->exemplars[texture] - 1, columns = recipe->picks.width;
    if (exemplar >= 0) {
        load_exemplar(loom, blurred, exemplar / columns * DETAIL_CELL,
                      exemplar % columns * DETAIL_CELL);
    }
    int64_t loudness[SPECTRUM_BANDS + 1] = {0};
    for (int band = 0; band < SPECTRUM_BANDS; band++) {
        int ring = (plane - 1) * RINGS + band / ORIENTATIONS;
        loudness[band] = half_octaves(plane ? *map_at(&recipe->chroma_spectra, texture, ring)
                                            : *map_at(&recipe->spectra, texture, band));
    }
    for (int i = 0; i < SWATCH * SWATCH; i++) {
        int32_t *value = &loom->values[i / SWATCH][i % SWATCH];
        int32_t noise =
            scramble(plane * SWATCH * SWATCH + i) >> 31 ? -(1 << UNIT_BITS) : 1 << UNIT_BITS;
        int64_t gain = loudness[loom->bands[i / SWATCH][i % SWATCH]];
        *value = (int32_t)(((exemplar >= 0 ? *value : noise) * gain) >> LOUDNESS_BITS);
    }
    hartley(loom);
    if (plane == 0) {
        memcpy(loom->luma, loom->values, sizeof loom->luma);
    }
    int32_t tint = plane ? *map_at(&recipe->tints, texture, plane - 1) - STEEPEST_TINT : 0;
    for (int j = 0; j < SWATCH; j++) {
        for (int k = 0; k < SWATCH; k++) {
            int32_t value = loom->values[j][k] + ((tint * loom->luma[j][k]) >> TINT_BITS);
            swatch[j][k] = swatch[j][SWATCH + k] = (int16_t)clamp32(value, -INT16_MAX, INT16_MAX);
        }
    }
}

/* By texture, then by plane. */
static Swatch *make_swatches(Job *job, const Recipe *recipe, const Planes *blurred, int planes) {
    Swatch *swatches = allocate(job, Swatch, recipe->textures * planes);
    Loom *loom = allocate(job, Loom, 1);
    if (!swatches || !loom) {
        return NULL;
    }
    start_loom(loom);
    for (int i = 0; i < recipe->textures * planes; i++) {
        weave_swatch(loom, recipe, blurred, i / planes, i % planes, swatches[i]);
    }
    release(job, loom);
    return swatches;
}

#endif
