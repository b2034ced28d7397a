/* The vector operations in AVX-512, with its instruction for neural networks. */
#ifndef LACUNA_BITSTREAM_LANES_AVX512_H
#define LACUNA_BITSTREAM_LANES_AVX512_H

#include "bitstream/lanes/x86.h"

enum { LANES = 16, REGISTERS = 32 };

typedef __m512i Vector;

INLINED Vector v_load(const void *place) { return _mm512_loadu_si512(place); }
INLINED void v_store(void *place, Vector vector) { _mm512_storeu_si512(place, vector); }

INLINED Vector v_load_narrow(const int16_t *place) {
    return _mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)place));
}

INLINED void v_store_narrow(int16_t *place, Vector vector) {
    _mm256_storeu_si256((void *)place, _mm512_cvtepi32_epi16(vector));
}

INLINED Vector v_splat(int32_t value) { return _mm512_set1_epi32(value); }
INLINED Vector v_add(Vector a, Vector b) { return _mm512_add_epi32(a, b); }
INLINED Vector v_sub(Vector a, Vector b) { return _mm512_sub_epi32(a, b); }
INLINED Vector v_mul(Vector a, Vector b) { return _mm512_mullo_epi32(a, b); }
INLINED Vector v_min(Vector a, Vector b) { return _mm512_min_epi32(a, b); }
INLINED Vector v_max(Vector a, Vector b) { return _mm512_max_epi32(a, b); }
INLINED Vector v_abs(Vector a) { return _mm512_abs_epi32(a); }
INLINED Vector v_shift(Vector a, int bits) { return _mm512_srai_epi32(a, (uint8_t)bits); }

INLINED int32_t v_total(Vector a) {
    return total_of_eight(
        _mm256_add_epi32(_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64(a, 1)));
}

INLINED Vector v_add16(Vector a, Vector b) { return _mm512_add_epi16(a, b); }
INLINED Vector v_sub16(Vector a, Vector b) { return _mm512_sub_epi16(a, b); }

INLINED Vector v_shift16(Vector a, int bits) { return _mm512_srai_epi16(a, (uint8_t)bits); }

INLINED Vector v_dot_pairs(Vector sum, Vector a, Vector b) {
#ifdef __clang__
    return _mm512_dpwssd_epi32(sum, a, b);
#else
    /* Given the intrinsic, GCC copies each sum to another register and back. */
    __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "vm"(b));
    return sum;
#endif
}

INLINED Vector v_and(Vector a, Vector b) { return _mm512_and_si512(a, b); }
INLINED Vector v_odd(Vector a) { return _mm512_srli_epi64(a, 32); }

INLINED Vector v_scale(Vector a, Vector b, int bits) {
    Vector even = _mm512_srli_epi64(_mm512_mul_epi32(a, b), (uint8_t)bits);
    Vector odd = _mm512_slli_epi64(_mm512_mul_epi32(v_odd(a), v_odd(b)), (uint8_t)(32 - bits));
    return _mm512_mask_blend_epi32(0xAAAA, even, odd);
}

INLINED Vector v_add_products(Vector sum, Vector a, Vector b) {
    return _mm512_add_epi64(sum, _mm512_mul_epi32(a, b));
}

INLINED Vector v_narrow(Vector low, Vector high) {
    return _mm512_permutexvar_epi64(_mm512_set_epi64(7, 5, 3, 1, 6, 4, 2, 0),
                                    _mm512_packs_epi32(low, high));
}

#endif
