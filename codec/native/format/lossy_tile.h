/* A lossy tile from its parts: exemplars first, then what was left out. */
#ifndef LACUNA_FORMAT_LOSSY_TILE_H
#define LACUNA_FORMAT_LOSSY_TILE_H

#include "format/detail/painter.h"
#include "format/finishing/stage.h"
#include "format/finishing/taps.h"
#include "format/geometry/edges.h"
#include "format/geometry/seeds.h"
#include "format/header.h"
#include "format/parts.h"
#include "format/pixels/decoder.h"
#include "format/seams.h"
#include "format/tree/reconstruction.h"
#include "format/tree/syntax.h"
#include "inpainting/patch_synthesis.h"

/* Decodes the leaves by pixel straight into the tile's samples, and marks them in `where`. */
static bool decode_exact_leaves(Job *job, const Parts parts, const Tree *tree, Samples exact,
                                Map *where) {
    if (!((tree->kinds_present >> BY_PIXEL) & 1)) {
        return true;
    }
    *where = pixels_of_kind(job, tree, BY_PIXEL, exact.height, exact.width);
    return where->values && require_part(job, parts, PIXELS_PART) &&
           decode_pixels(job, parts[PIXELS_PART], where, exact);
}

/* Edge-based inpainting, then patch synthesis, of the leaves that wait for it. */
static bool paint_removed(Job *job, const Planes *planes, const Tree *tree, const Map *walls) {
    if (!((tree->kinds_present >> PAINTED) & 1)) {
        return true;
    }
    size_t mark = job->allocations;
    Map hole = pixels_of_kind(job, tree, PAINTED, tree->height, tree->width);
    bool is_done = hole.values && restore(job, planes, &hole, walls);
    release_since(job, mark);
    return is_done;
}

static bool add_detail(Job *job, const Planes *planes, const Tree *tree, const Parts parts) {
    return parts[PAINTER_PART].data
               ? run_painter(job, planes, tree, parts[PAINTER_PART], parts[DETAIL_PART])
               : paint_detail(job, planes, parts[DETAIL_PART]);
}

/* Sets a lossy tile's colour samples. */
static bool decode_lossy(Job *job, const Parts parts, const Header *header, Samples colour) {
    Tree tree = {.planes = header->is_grey ? 1 : header->colours,
                 .height = ceil_divide(colour.height, BLOCK) * BLOCK,
                 .width = ceil_divide(colour.width, BLOCK) * BLOCK};
    Map walls = new_map(job, tree.height, tree.width), by_pixel = {0};
    if (!walls.values || !read_tree(job, parts[TREE_PART], &tree) ||
        !decode_edges(job, parts[EDGES_PART], &walls)) {
        return false;
    }
    int matrix = tree.planes == 1 ? ONE_PLANE : tree.parameters.colour_space;
    Layers layers = {.exact = some_channels(colour, 0, tree.planes),
                     .colour = {tree.planes, header->bits, matrix}};
    if (parts[SEEDS_PART].data) {
        layers.geometry = new_planes(job, tree.planes, tree.height, tree.width);
        if (!layers.geometry.values ||
            !paint_geometry(job, parts[SEEDS_PART], &walls, &layers.geometry)) {
            return false;
        }
    }
    if (!decode_exact_leaves(job, parts, &tree, layers.exact, &by_pixel)) {
        return false;
    }
    Planes planes = new_planes(job, tree.planes, tree.height, tree.width);
    if (!planes.values || !reconstruct(job, &tree, &layers, &planes)) {
        return false;
    }
    release(job, layers.geometry.values);
    return (!parts[SEAMS_PART].data || smooth_seams(job, &planes, &tree, parts[SEAMS_PART])) &&
           (!parts[FINISHING_PART].data || finish(job, &planes, &tree, parts[FINISHING_PART])) &&
           (!parts[TAPS_PART].data ||
            apply_taps(job, &planes, tree.parameters.step, parts[TAPS_PART])) &&
           paint_removed(job, &planes, &tree, &walls) &&
           (!parts[DETAIL_PART].data || add_detail(job, &planes, &tree, parts)) &&
           to_samples(job, &layers.colour, &planes, &by_pixel, colour);
}

#endif
