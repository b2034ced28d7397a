/* A tile's stages for WebAssembly with SIMD. */
#include "targets/targets.h"

#ifdef HAS_WASM_TARGET
#define LANES_WASM
#include "format/tile.h"

bool lacuna_tile_wasm(Job *job, Bytes payload, const Header *header, Samples tile) {
    return decode_tile(job, payload, header, tile);
}
#endif
