/* A tile's stages are compiled once for each set of vector instructions, by the files of this
 * folder. A file for another kind of processor compiles to nothing.
 */
#ifndef LACUNA_TARGETS_TARGETS_H
#define LACUNA_TARGETS_TARGETS_H

#include "format/header.h"
#include "planes.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_X86_TARGETS
#elif defined(__GNUC__) && defined(__aarch64__) && defined(__AARCH64EL__)
#define HAS_NEON_TARGET
#elif defined(__wasm_simd128__)
#define HAS_WASM_TARGET
#endif

typedef bool TileDecoder(Job *job, Bytes payload, const Header *header, Samples tile);

TileDecoder lacuna_tile_avx512, lacuna_tile_avx2, lacuna_tile_neon, lacuna_tile_wasm,
    lacuna_tile_plain;

#endif
