/* A tile's stages for x86 processors with AVX-512 and its VNNI. */
#include "targets/targets.h"

#ifdef HAS_X86_TARGETS
#define LANES_AVX512
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(                                                                      \
    __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,bmi,bmi2,lzcnt"))),       \
    apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,bmi,bmi2,lzcnt")
#endif

#include "format/tile.h"

bool lacuna_tile_avx512(Job *job, Bytes payload, const Header *header, Samples tile) {
    return decode_tile(job, payload, header, tile);
}

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
