/* The edges part: walls between pixels, as chain codes. */
#ifndef LACUNA_FORMAT_GEOMETRY_EDGES_H
#define LACUNA_FORMAT_GEOMETRY_EDGES_H

#include "bitstream/chains.h"
#include "inpainting/cells.h"

/* Sets `walls`, which start as zeros. */
static bool decode_edges(Job *job, Bytes part, const Map *walls) {
    if (!part.size) {
        return true;
    }
    size_t mark = job->allocations;
    FeatureModel *model = new_feature_model(job, &lacuna_chains_1, part);
    Grid grid;
    if (!model || !start_grid(job, &grid, walls->height, walls->width, model)) {
        return false;
    }
    if (!read_chains(job, &grid)) {
        return fail(job, LACUNA_DAMAGED, "the edge chains are longer than %d steps",
                    most_links(walls->height, walls->width));
    }
    for (int y = 0; y < walls->height; y++) {
        const uint8_t *lower_right = &grid.links[corner_at(&grid, y + 1, 1)];
        for (int x = 0; x < walls->width; x++) {
            *map_at(walls, y, x) = (uint8_t)(((lower_right[x] >> NORTH) & 1) * WALL_RIGHT +
                                             ((lower_right[x] >> WEST) & 1) * WALL_BELOW);
        }
    }
    release_since(job, mark);
    return true;
}

#endif
