/* A tile's stages for 64-bit ARM. */
#include "targets/targets.h"

#ifdef HAS_NEON_TARGET
#define LANES_NEON
#include "format/tile.h"

bool lacuna_tile_neon(Job *job, Bytes payload, const Header *header, Samples tile) {
    return decode_tile(job, payload, header, tile);
}
#endif
