/* The few vector operations that stages are written in. Each target has a file of them in `lanes/`,
 * and `lanes/plain.h` says what they mean.
 *
 * A `Vector` holds `LANES` numbers of 32 bits, or twice as many of 16, and all of them wrap.
 */
#ifndef LACUNA_BITSTREAM_LANES_H
#define LACUNA_BITSTREAM_LANES_H

#include <string.h>

#include "integers.h"

#if defined(LANES_AVX512)
#include "bitstream/lanes/avx512.h"
#elif defined(LANES_AVX2)
#include "bitstream/lanes/avx2.h"
#elif defined(LANES_NEON)
#include "bitstream/lanes/neon.h"
#elif defined(LANES_WASM)
#include "bitstream/lanes/wasm.h"
#else
#include "bitstream/lanes/plain.h"
#endif

enum { MOST_LANES = 16, SHORT_LANES = 2 * LANES };

/* The two numbers at `pair` in every lane, for `v_dot_pairs`. */
INLINED Vector v_splat_pair(const int16_t *pair) {
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return v_splat(both);
}

INLINED Vector v_clamp(Vector vector, int32_t lowest, int32_t highest) {
    return v_min(v_max(vector, v_splat(lowest)), v_splat(highest));
}

/* `sum + vector * factor`. */
INLINED Vector v_add_times(Vector sum, Vector vector, int32_t factor) {
    return v_add(sum, v_mul(vector, v_splat(factor)));
}

INLINED Vector v_round_shift(Vector vector, int bits) {
    return v_shift(v_add(vector, v_splat(1 << (bits - 1))), bits);
}

#endif
