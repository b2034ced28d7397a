/* The seeds part, and the picture that it paints between the walls.
 *
 * Each closed region has a root value. Seeds are sparse corrections on the cells of a pyramid.
 */
#ifndef LACUNA_FORMAT_GEOMETRY_SEEDS_H
#define LACUNA_FORMAT_GEOMETRY_SEEDS_H

#include "format/geometry/seed_syntax.h"

/* The largest first, and else as they were found. */
static int compare_roots(const void *first, const void *second) {
    const Root *a = first, *b = second;
    return a->area != b->area     ? b->area - a->area
           : a->depth != b->depth ? a->depth - b->depth
                                  : a->cell - b->cell;
}

/* Counts the cells without a parent, and lists them unless `roots` is NULL. */
static int list_roots(const Level *levels, int depths, Root *roots) {
    int count = 0;
    for (int depth = 0; depth < depths; depth++) {
        for (int cell = 0; cell < levels[depth].cells->count; cell++) {
            if (levels[depth].cells->parents[cell] != NO_PARENT) {
                continue;
            }
            if (roots) {
                roots[count] = (Root){shape_of(&levels[depth], cell).area, depth, cell, {0}};
            }
            count++;
        }
    }
    return count;
}

/* What a unit seed adds to each cell; 0 for roots, slivers and copies of a child. */
static void set_seed_steps(const Level *level, int scale, int32_t *steps) {
    const Cells *below = level[-1].cells;
    for (int child = 0; child < below->count; child++) { /* first they count the children */
        if (below->parents[child] != NO_PARENT) {
            steps[below->parents[child]]++;
        }
    }
    for (int cell = 0, last_area = 0, step = 0; cell < level->cells->count; cell++) {
        int32_t area = level->shapes[cell].area;
        if (area != last_area) {
            step = (int)max64(floor_root(power_of_two(scale + SEED_SCALE_BIAS) / area), 1);
            last_area = area;
        }
        bool has_parent = level->cells->parents[cell] != NO_PARENT;
        steps[cell] = has_parent && steps[cell] > 1 && area >= 1 << level->depth ? step : 0;
    }
}

/* Reads a level's seeds, adds them to its values, and leaves their echoes for the next. */
static bool sow_level(Job *job, FeatureModel *model, const Level *level, int planes, int scale) {
    enum { HINT_UNIT = 256, LARGEST_HINT = 4 };
    size_t mark = job->allocations;
    int count = level->cells->count;
    int32_t *steps = allocate(job, int32_t, count), *seeds = allocate(job, int32_t, count * planes);
    if (!steps || !seeds) {
        return false;
    }
    set_seed_steps(level, scale, steps);
    Field field = {level, planes, 2 * planes + 1, steps, seeds};
    if (!read_seeds(job, model, &field)) {
        return false;
    }
    for (int cell = 0; cell < count; cell++) {
        int32_t *values = &level->values[cell * field.columns], *echoes = &values[planes];
        int32_t *activity = &echoes[planes];
        *activity >>= 2;
        for (int plane = 0; plane < planes; plane++) {
            int64_t seed = seeds[cell * planes + plane];
            values[plane] = within(values[plane] + seed * steps[cell], CELL_VALUE_LIMIT);
            echoes[plane] = within(seed, LARGEST_HINT) * HINT_UNIT;
            *activity += abs32(echoes[plane]);
        }
    }
    release_since(job, mark);
    return true;
}

/* Sets the planes of the geometry layer. */
static bool paint_geometry(Job *job, Bytes part, const Map *walls, const Planes *layer) {
    if (!part.size) {
        return fail(job, LACUNA_DAMAGED, "the seeds section is empty");
    }
    size_t mark = job->allocations;
    int scale = part.data[0] / 8, finest = part.data[0] % 8 + 1, planes = layer->count;
    Pyramid pyramid;
    Level levels[MOST_LEVELS];
    if (!build_pyramid(job, &(Map){0}, walls, &pyramid) || !measure_cells(job, &pyramid, levels)) {
        return false;
    }
    int root_count = list_roots(levels, pyramid.count, NULL);
    Root *roots = allocate(job, Root, root_count);
    FeatureModel *model =
        new_feature_model(job, &lacuna_seeds_1, (Bytes){part.data + 1, part.size - 1});
    if (!roots || !model) {
        return false;
    }
    qsort(roots, (size_t)list_roots(levels, pyramid.count, roots), sizeof *roots, compare_roots);
    if (!read_roots(job, model, roots, root_count, planes, scale)) {
        return false;
    }
    for (int depth = pyramid.count - 1, coarse_columns = 0; depth >= 0; depth--) {
        Level *level = &levels[depth];
        int columns = depth >= finest ? 2 * planes + 1 : planes;
        level->values = allocate(job, int32_t, level->cells->count * columns);
        if (!level->values || !checkpoint(job)) {
            return false;
        }
        refine(level, columns, coarse_columns);
        for (const Root *root = roots; root < roots + root_count; root++) {
            if (root->depth == depth) {
                memcpy(&level->values[root->cell * columns], root->values,
                       (size_t)planes * sizeof(int32_t));
            }
        }
        if (depth >= finest && !sow_level(job, model, level, planes, scale)) {
            return false;
        }
        coarse_columns = columns;
    }
    const int32_t *values = levels[0].values;
    for (int y = 0; values && y < layer->height; y++) {
        for (int x = 0; x < layer->width; x++) {
            for (int plane = 0; plane < planes; plane++) {
                plane_row(layer, plane, y)[x] = clamp32(*values++, -VALUE_LIMIT, VALUE_LIMIT);
            }
        }
    }
    release_since(job, mark);
    return true;
}

#endif
