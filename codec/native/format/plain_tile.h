/* A plain tile, from its parts to its samples. */
#ifndef LACUNA_FORMAT_PLAIN_TILE_H
#define LACUNA_FORMAT_PLAIN_TILE_H

#include "format/lossy_tile.h"
#include "format/no_data.h"

static bool decode_exact(Job *job, const Parts parts, int part, const Map *where, Samples samples) {
    return require_part(job, parts, part) && decode_pixels(job, parts[part], where, samples);
}

/* Sets all of `tile` from its section. */
static bool decode_plain_tile(Job *job, Bytes payload, const Header *header, Samples tile) {
    const Map everywhere = {0};
    Parts parts;
    if (!unpack_parts(job, payload, parts)) {
        return false;
    }
    Map marks = {0};
    if (parts[NO_DATA_PART].data) {
        Samples plane = new_samples(job, tile.height, tile.width, 1, 1);
        marks = (Map){plane.data, tile.height, tile.width};
        if (!plane.data || !decode_exact(job, parts, NO_DATA_PART, &everywhere, plane)) {
            return false;
        }
    }
    Samples colour = some_channels(tile, 0, header->colours);
    bool is_alpha_apart = parts[TREE_PART].data || parts[ALPHA_PART].data;
    size_t mark = job->allocations;
    if (parts[TREE_PART].data) {
        (void)decode_lossy(job, parts, header, colour);
    } else {
        Map where = pixels_with_data(job, &marks);
        (void)(has_failed(job) ||
               decode_exact(job, parts, PIXELS_PART, &where, is_alpha_apart ? colour : tile));
    }
    release_since(job, mark);
    if (has_failed(job) || (tile.channels > colour.channels && is_alpha_apart &&
                            !decode_exact(job, parts, ALPHA_PART, &everywhere,
                                          some_channels(tile, colour.channels, 1)))) {
        return false;
    }
    if (header->max_error != 0 && header->no_data != NO_VALUE) {
        apply_no_data(colour, &marks, header->no_data);
    }
    return true;
}

#endif
