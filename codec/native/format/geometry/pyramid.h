/* The pyramid on which seeds lie, and the diffusion that carries them down to the pixels.
 *
 * From one level to the next finer, each cell takes its parent's value and then does one step of
 * diffusion, which walls stop. Next to a wall that step would flatten a slope, so the parent's
 * slope is added back there.
 */
#ifndef LACUNA_FORMAT_GEOMETRY_PYRAMID_H
#define LACUNA_FORMAT_GEOMETRY_PYRAMID_H

#include "inpainting/cells.h"

enum {
    SHARE_BITS = 12,
    CELL_VALUE_LIMIT = 1 << 26, /* coarse cells may overshoot by far what any pixel holds */
    CENTRE_BITS = 4,
    SLOPE_UNITS = 64, /* slopes are fitted with a parent's square this wide */
    MOST_COLUMNS = 2 * MOST_PLANES + 1,
};

typedef struct {
    int32_t area;
    int32_t y, x; /* of the centre, with `CENTRE_BITS` of fraction */
} Shape;

typedef struct {
    const Cells *cells;
    int depth;
    Shape *shapes;   /* NULL for the pixels */
    int32_t *values; /* some columns for each cell */
} Level;

INLINED Shape shape_of(const Level *level, int cell) {
    if (level->shapes) {
        return level->shapes[cell];
    }
    Point pixel = level->cells->squares[cell];
    return (Shape){1, pixel.y << CENTRE_BITS, pixel.x << CENTRE_BITS};
}

/* Fills one level for each of the pyramid's, and the empty one after them. */
static bool measure_cells(Job *job, const Pyramid *pyramid, Level *levels) {
    typedef struct {
        int64_t y, x;
    } Moments;
    Moments *finer = NULL;
    levels[0] = (Level){.cells = pyramid->levels};
    for (int depth = 1; depth <= pyramid->count; depth++) {
        const Level *below = &levels[depth - 1];
        int count = pyramid->levels[depth].count;
        Shape *shapes = allocate(job, Shape, count);
        Moments *moments = allocate(job, Moments, count);
        if (!shapes || !moments) {
            return false;
        }
        for (int cell = 0; cell < below->cells->count; cell++) {
            int parent = below->cells->parents[cell];
            if (parent != NO_PARENT) {
                Shape shape = shape_of(below, cell);
                shapes[parent].area += shape.area;
                moments[parent].y += finer ? finer[cell].y : shape.y;
                moments[parent].x += finer ? finer[cell].x : shape.x;
            }
        }
        for (int cell = 0; cell < count; cell++) {
            shapes[cell].y = (int32_t)(moments[cell].y / max32(shapes[cell].area, 1));
            shapes[cell].x = (int32_t)(moments[cell].x / max32(shapes[cell].area, 1));
        }
        release(job, finer);
        finer = moments;
        levels[depth] = (Level){.cells = &pyramid->levels[depth], .depth = depth, .shapes = shapes};
    }
    release(job, finer);
    return true;
}

/* A cell's values, as they are mixed from the coarser level's. */
typedef struct {
    int64_t sums[MOST_COLUMNS];
    const int32_t *coarse; /* with `stride` values for each cell */
    int parent, columns, stride;
} Blend;

/* Moves `weight` from the parent to another coarse cell. */
INLINED void blend_in(Blend *blend, int other, int64_t weight) {
    const int32_t *own = &blend->coarse[blend->parent * blend->stride];
    for (int i = 0; i < blend->columns; i++) {
        blend->sums[i] += weight * (blend->coarse[other * blend->stride + i] - own[i]);
    }
}

/* Fits a plane to the parent's neighbours, and follows it by the drift, in `SLOPE_UNITS`. */
static void blend_in_slope(Blend *blend, const Level *coarse, int64_t drift_y, int64_t drift_x) {
    enum { DAMPING = 2048 };
    Shape parent = coarse->shapes[blend->parent];
    int to_units = coarse->depth + CENTRE_BITS;
    int64_t yy = DAMPING, xy = 0, xx = DAMPING;
    for (int is_applying = 0; is_applying < 2; is_applying++) {
        FOR_EACH_LINK (link, coarse->cells, blend->parent) {
            Shape other = coarse->shapes[link->neighbour];
            int64_t share = (link->contact << 3) >> (coarse->depth - 1);
            int64_t dy = ((other.y - parent.y) * SLOPE_UNITS) >> to_units;
            int64_t dx = ((other.x - parent.x) * SLOPE_UNITS) >> to_units;
            if (is_applying) { /* all five factors are below 2^8, and the sums below 2^21 */
                int64_t lever = (dy * xx - dx * xy) * drift_y + (dx * yy - dy * xy) * drift_x;
                blend_in(blend, link->neighbour,
                         floor_divide(share * lever * (1 << SHARE_BITS), yy * xx - xy * xy));
            } else {
                yy += share * dy * dy;
                xy += share * dy * dx;
                xx += share * dx * dx;
            }
        }
    }
}

INLINED void blend_cell(Blend *blend, const Level *level, int cell) {
    const Level *coarse = level + 1;
    const int32_t *parents = level->cells->parents;
    Shape parent = coarse->shapes[blend->parent], own = shape_of(level, cell);
    int64_t drift_y = (own.y - parent.y) * (1 << SHARE_BITS),
            drift_x = (own.x - parent.x) * (1 << SHARE_BITS);
    int64_t widest = 0, outer = 0, pull = 0;
    FOR_EACH_LINK (link, level->cells, cell) {
        int other = parents[link->neighbour];
        int64_t contact = other != blend->parent ? link->contact : 0;
        widest = max64(widest, link->contact);
        outer += contact;
        pull += contact * coarse->shapes[other].area;
    }
    pull += max64(4 * widest - outer, widest) * parent.area;
    FOR_EACH_LINK (link, level->cells, cell) {
        int other = parents[link->neighbour];
        if (other != blend->parent) {
            Shape shape = coarse->shapes[other];
            int64_t weight = (((int64_t)link->contact * shape.area) << SHARE_BITS) / max64(pull, 1);
            blend_in(blend, other, weight);
            drift_y -= weight * (shape.y - parent.y);
            drift_x -= weight * (shape.x - parent.x);
        }
    }
    drift_y = (drift_y * SLOPE_UNITS) >> (coarse->depth + CENTRE_BITS + SHARE_BITS);
    drift_x = (drift_x * SLOPE_UNITS) >> (coarse->depth + CENTRE_BITS + SHARE_BITS);
    if (drift_y || drift_x) {
        blend_in_slope(blend, coarse, drift_y, drift_x);
    }
}

/* Sets the level's `columns` values a cell from the first of the next coarser level's, which has
 * `coarse_columns`. Roots keep their zeros. */
static void refine(const Level *level, int columns, int coarse_columns) {
    for (int cell = 0; cell < level->cells->count; cell++) {
        Blend blend = {.coarse = level[1].values,
                       .parent = level->cells->parents[cell],
                       .columns = columns,
                       .stride = coarse_columns};
        if (blend.parent == NO_PARENT) {
            continue;
        }
        blend_cell(&blend, level, cell);
        for (int i = 0; i < columns; i++) {
            int64_t value = blend.coarse[blend.parent * coarse_columns + i] +
                            round_shift(blend.sums[i], SHARE_BITS);
            level->values[cell * columns + i] = within(value, CELL_VALUE_LIMIT);
        }
    }
}

#endif
