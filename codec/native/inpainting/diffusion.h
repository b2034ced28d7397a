/* Homogeneous diffusion that stops at walls, by integer multigrid. All planes are solved together.
 */
#ifndef LACUNA_INPAINTING_DIFFUSION_H
#define LACUNA_INPAINTING_DIFFUSION_H

#include "inpainting/cells.h"

enum { RECIPROCAL_BITS = 40 };

typedef int64_t Loads[MOST_PLANES];
typedef int32_t Values[MOST_PLANES];

/* By cell. */
typedef struct {
    const Cells *cells;
    int32_t *anchors;     /* how many known pixels it touches */
    int64_t *reciprocals; /* of anchors plus contacts; 0 for a cell that touches nothing */
    Loads *loads;         /* the sum of those pixels; later, of a finer level's residuals */
    Values *values;
    bool is_last;
} Equations;

/* Gauss-Seidel sweeps: even ones run forward and odd ones backward. */
static void sweep_cells(const Equations *level, int first, int end) {
    int count = level->cells->count;
    for (int sweep = first; sweep < end; sweep++) {
        for (int step = 0; step < count; step++) {
            int cell = sweep & 1 ? count - 1 - step : step;
            Loads sums;
            UNROLLED for (int i = 0; i < MOST_PLANES; i++) { sums[i] = level->loads[cell][i]; }
            FOR_EACH_LINK (link, level->cells, cell) {
                UNROLLED for (int i = 0; i < MOST_PLANES; i++) {
                    sums[i] += (int64_t)link->contact * level->values[link->neighbour][i];
                }
            }
            UNROLLED for (int i = 0; i < MOST_PLANES; i++) {
                int64_t mean = wrapping_product(sums[i], level->reciprocals[cell]);
                level->values[cell][i] = (int32_t)(((mean >> (RECIPROCAL_BITS - 1)) + 1) >> 1);
            }
        }
    }
}

/* Gives the next level, as its loads, what is left unsolved here; its values start from zero. */
static void hand_residuals_up(const Equations *level) {
    const Equations *next = level + 1;
    memset(next->loads, 0, (size_t)next->cells->count * sizeof(Loads));
    memset(next->values, 0, (size_t)next->cells->count * sizeof(Values));
    for (int cell = 0; cell < level->cells->count; cell++) {
        int parent = level->cells->parents[cell];
        if (parent == NO_PARENT) {
            continue;
        }
        Loads sums = {0};
        int64_t weight = level->anchors[cell];
        FOR_EACH_LINK (link, level->cells, cell) {
            weight += link->contact;
            UNROLLED for (int i = 0; i < MOST_PLANES; i++) {
                sums[i] += (int64_t)link->contact * level->values[link->neighbour][i];
            }
        }
        UNROLLED for (int i = 0; i < MOST_PLANES; i++) {
            next->loads[parent][i] +=
                level->loads[cell][i] + sums[i] - weight * level->values[cell][i];
        }
    }
}

static void add_parents(const Equations *level, int64_t quarters) {
    for (int cell = 0; cell < level->cells->count; cell++) {
        int parent = level->cells->parents[cell];
        for (int i = 0; parent != NO_PARENT && i < MOST_PLANES; i++) {
            int64_t added = round_shift(level[1].values[parent][i] * quarters, 2);
            level->values[cell][i] = (int32_t)(level->values[cell][i] + added);
        }
    }
}

/* One W-cycle, which narrows to a V where the levels shrink slowly. */
static void run_cycle(const Equations *level) {
    enum { FEW_CELLS = 32, SWEEPS_OF_FEW = 8, OVERSHOOT_QUARTERS = 7 };
    if (level->cells->count <= FEW_CELLS || level->is_last) {
        sweep_cells(level, 0, SWEEPS_OF_FEW);
        return;
    }
    sweep_cells(level, 0, 1);
    hand_residuals_up(level);
    bool is_twice = 3 * level[1].cells->count <= level->cells->count;
    for (int turn = 0; turn <= is_twice; turn++) {
        run_cycle(level + 1);
    }
    add_parents(level, is_twice ? OVERSHOOT_QUARTERS : 4);
    sweep_cells(level, 1, 2);
}

static void touch_known(const Planes *planes, const Map *hole, const Map *walls,
                        const Equations *pixels) {
    for (int cell = 0; cell < pixels->cells->count; cell++) {
        Point at = pixels->cells->squares[cell];
        for (int i = 0; i < LENGTH(STEPS); i++) {
            int y = at.y + STEPS[i].y, x = at.x + STEPS[i].x;
            if (can_step(walls, at.y, at.x, STEPS[i]) && !*map_at(hole, y, x)) {
                pixels->anchors[cell]++;
                for (int plane = 0; plane < planes->count; plane++) {
                    pixels->loads[cell][plane] += plane_row(planes, plane, y)[x];
                }
            }
        }
    }
}

/* Sets the level's reciprocals, and the next one's anchors and loads. */
static void weigh_cells(const Equations *level) {
    for (int cell = 0; cell < level->cells->count; cell++) {
        int64_t total = level->anchors[cell];
        FOR_EACH_LINK (link, level->cells, cell) {
            total += link->contact;
        }
        level->reciprocals[cell] = total ? power_of_two(RECIPROCAL_BITS) / total : 0;
        int parent = level->cells->parents[cell];
        if (parent != NO_PARENT) {
            level[1].anchors[parent] += level->anchors[cell];
            for (int i = 0; i < MOST_PLANES; i++) {
                level[1].loads[parent][i] += level->loads[cell][i];
            }
        }
    }
}

static bool is_reached(const Equations *level, int cell) {
    for (; !level->anchors[cell] && level->cells->parents[cell] != NO_PARENT; level++) {
        cell = level->cells->parents[cell];
    }
    return level->anchors[cell];
}

/* Fills the hole, and leaves in it only the pixels that no known pixel reaches. Those become zero.
 */
static bool diffuse_within(Job *job, const Planes *planes, const Map *hole, const Map *walls) {
    enum { PIXEL_SWEEPS = 4 };
    size_t mark = job->allocations;
    Pyramid pyramid;
    if (!holds_value(hole, 1) || !build_pyramid(job, hole, walls, &pyramid)) {
        return !has_failed(job);
    }
    Equations levels[MOST_LEVELS];
    for (int depth = 0; depth < MOST_LEVELS; depth++) {
        int count = depth < pyramid.count ? pyramid.levels[depth].count : 0;
        levels[depth] = (Equations){&pyramid.levels[depth], .is_last = depth == pyramid.count - 1};
        levels[depth].anchors = allocate(job, int32_t, count);
        levels[depth].reciprocals = allocate(job, int64_t, count);
        levels[depth].loads = allocate(job, Loads, count);
        levels[depth].values = allocate(job, Values, count);
    }
    if (has_failed(job)) {
        return false;
    }
    touch_known(planes, hole, walls, levels);
    for (int depth = 0; depth < pyramid.count; depth++) {
        weigh_cells(&levels[depth]);
    }
    for (int depth = pyramid.count - 1; depth > 0 && checkpoint(job); depth--) {
        run_cycle(&levels[depth]);
        add_parents(&levels[depth - 1], 4);
    }
    sweep_cells(levels, 0, PIXEL_SWEEPS);
    for (int cell = 0; cell < levels->cells->count; cell++) {
        Point at = levels->cells->squares[cell];
        for (int plane = 0; plane < planes->count; plane++) {
            plane_row(planes, plane, at.y)[at.x] = levels->values[cell][plane];
        }
        *map_at(hole, at.y, at.x) = !is_reached(levels, cell);
    }
    release_since(job, mark);
    return !has_failed(job);
}

#endif
