/* One tile, from its section to its samples. */
#ifndef LACUNA_FORMAT_TILE_H
#define LACUNA_FORMAT_TILE_H

#include "format/changes.h"
#include "format/layers/decoder.h"
#include "format/plain_tile.h"

/* Sets all of `tile`. If its frame leans on another, `tile` holds that one's at first. */
static bool decode_tile(Job *job, Bytes payload, const Header *header, Samples tile) {
    if (header->is_leaning) {
        return apply_changes(job, payload, header, tile);
    }
    if (header->is_layered) {
        return decode_layers(job, payload, header->sample_kind, &(Map){0}, false, tile);
    }
    return decode_plain_tile(job, payload, header, tile);
}

#endif
