/* A tile's stages for any processor. */
#include "targets/targets.h"

#ifndef HAS_WASM_TARGET /* a module has SIMD throughout, or not at all */
#include "format/tile.h"

bool lacuna_tile_plain(Job *job, Bytes payload, const Header *header, Samples tile) {
    return decode_tile(job, payload, header, tile);
}
#endif
