/* The vector operations in AVX2. */
#ifndef LACUNA_BITSTREAM_LANES_AVX2_H
#define LACUNA_BITSTREAM_LANES_AVX2_H

#include "bitstream/lanes/x86.h"

enum { LANES = 8, REGISTERS = 16 };

typedef __m256i Vector;

INLINED Vector v_load(const void *place) { return _mm256_loadu_si256(place); }
INLINED void v_store(void *place, Vector vector) { _mm256_storeu_si256(place, vector); }

INLINED Vector v_load_narrow(const int16_t *place) {
    return _mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)place));
}

INLINED void v_store_narrow(int16_t *place, Vector vector) {
    __m128i low = _mm256_castsi256_si128(vector), high = _mm256_extracti128_si256(vector, 1);
    _mm_storeu_si128((void *)place, _mm_packs_epi32(low, high));
}

INLINED Vector v_splat(int32_t value) { return _mm256_set1_epi32(value); }
INLINED Vector v_add(Vector a, Vector b) { return _mm256_add_epi32(a, b); }
INLINED Vector v_sub(Vector a, Vector b) { return _mm256_sub_epi32(a, b); }
INLINED Vector v_mul(Vector a, Vector b) { return _mm256_mullo_epi32(a, b); }
INLINED Vector v_min(Vector a, Vector b) { return _mm256_min_epi32(a, b); }
INLINED Vector v_max(Vector a, Vector b) { return _mm256_max_epi32(a, b); }
INLINED Vector v_abs(Vector a) { return _mm256_abs_epi32(a); }
INLINED Vector v_shift(Vector a, int bits) { return _mm256_srai_epi32(a, bits); }

INLINED int32_t v_total(Vector a) { return total_of_eight(a); }

INLINED Vector v_add16(Vector a, Vector b) { return _mm256_add_epi16(a, b); }
INLINED Vector v_sub16(Vector a, Vector b) { return _mm256_sub_epi16(a, b); }

INLINED Vector v_shift16(Vector a, int bits) { return _mm256_srai_epi16(a, bits); }

INLINED Vector v_dot_pairs(Vector sum, Vector a, Vector b) {
    return _mm256_add_epi32(sum, _mm256_madd_epi16(a, b));
}

INLINED Vector v_and(Vector a, Vector b) { return _mm256_and_si256(a, b); }
INLINED Vector v_odd(Vector a) { return _mm256_srli_epi64(a, 32); }

INLINED Vector v_scale(Vector a, Vector b, int bits) {
    Vector even = _mm256_srli_epi64(_mm256_mul_epi32(a, b), bits);
    Vector odd = _mm256_slli_epi64(_mm256_mul_epi32(v_odd(a), v_odd(b)), (32 - bits));
    return _mm256_blend_epi32(even, odd, 0xAA);
}

INLINED Vector v_add_products(Vector sum, Vector a, Vector b) {
    return _mm256_add_epi64(sum, _mm256_mul_epi32(a, b));
}

INLINED Vector v_narrow(Vector low, Vector high) {
    return _mm256_permute4x64_epi64(_mm256_packs_epi32(low, high), 0xD8);
}

#endif
