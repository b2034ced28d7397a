/* What AVX2 and AVX-512 share. */
#ifndef LACUNA_BITSTREAM_LANES_X86_H
#define LACUNA_BITSTREAM_LANES_X86_H

#include <immintrin.h>

INLINED int32_t total_of_eight(__m256i a) {
    __m128i four = _mm_add_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    __m128i two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
    return _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_srli_epi64(two, 32)));
}

INLINED void transpose_square(const int32_t *source, int32_t *target, int stride) {
    __m128i rows[4];
    UNROLLED for (int i = 0; i < 4; i++) {
        rows[i] = _mm_loadu_si128((const void *)&source[i * stride]);
    }
    __m128i upper[] = {_mm_unpacklo_epi32(rows[0], rows[1]), _mm_unpackhi_epi32(rows[0], rows[1])};
    __m128i lower[] = {_mm_unpacklo_epi32(rows[2], rows[3]), _mm_unpackhi_epi32(rows[2], rows[3])};
    UNROLLED for (int i = 0; i < 2; i++) {
        _mm_storeu_si128((void *)&target[2 * i * stride], _mm_unpacklo_epi64(upper[i], lower[i]));
        _mm_storeu_si128((void *)&target[(2 * i + 1) * stride],
                         _mm_unpackhi_epi64(upper[i], lower[i]));
    }
}

#endif
