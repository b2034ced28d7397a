/* Deblocking: smoothing the seams between large, calm leaves. */
#ifndef LACUNA_FORMAT_SEAMS_H
#define LACUNA_FORMAT_SEAMS_H

#include "format/tree/leaves.h"

enum { LONGEST_SPREAD = 16 }; /* pixels on each side that a step is spread over */

/* How much of the step across a seam is spread, with its sign; within 2^21. `after` is the first
 * pixel past the seam, and `across` leads further away. It has no branch, as none could be
 * foreseen. */
INLINED int32_t step_to_spread(const int32_t *after, ptrdiff_t across, int reach, int32_t limit) {
    const int32_t *before = after - across;
    ptrdiff_t half = (reach / 2 - 1) * across;
    int32_t step = (3 * (*after - *before) - (after[across] - before[-across])) >> 1;
    /* Two samples out on each side show whether the side is a plain slope. */
    int32_t bend = abs32(*after - 2 * after[half] + after[2 * half]) +
                   abs32(*before - 2 * before[-half] + before[-2 * half]);
    int32_t tolerance = max32(limit / (LONGEST_SPREAD / reach), 1);
    int32_t size = max32(min32(abs32(step), 2 * limit - abs32(step)), 0);
    int32_t share = clamp32(2 * (tolerance - bend), 0, tolerance);
    size = divide((double)size * share, tolerance);
    return step > 0 ? size : -size;
}

/* One cell's length of a seam. */
INLINED void smooth_cell(int32_t *restrict after, bool is_upright, ptrdiff_t stride, int reach,
                         int32_t limit) {
    ptrdiff_t along = is_upright ? stride : 1, across = is_upright ? 1 : stride;
    int32_t steps[CELL];
    for (int line = 0; line < CELL; line++) {
        steps[line] = step_to_spread(&after[line * along], across, reach, limit);
    }
    if (!(steps[0] | steps[1] | steps[2] | steps[3])) {
        return;
    }
    bool is_level = !is_upright; /* either way, the inner loop runs along memory */
    for (int outer = 0; outer < (is_level ? reach : CELL); outer++) {
        UNROLLED for (int side = -1; side <= 1; side += 2) {
            for (int inner = 0; inner < (is_level ? CELL : reach); inner++) {
                int line = is_level ? inner : outer, i = is_level ? outer : inner;
                int32_t nearness = 2 * (reach - i) - 1;
                int32_t change = steps[line] * nearness * nearness / (8 * reach * reach);
                int32_t *pixel = &after[line * along + (side > 0 ? i : -1 - i) * across];
                *pixel = clamp32(*pixel - side * change, -VALUE_LIMIT, VALUE_LIMIT);
            }
        }
    }
}

static int seam_reach(const Leaf *leaf, bool is_upright) {
    int side = is_upright ? leaf->width : leaf->height;
    return leaf->kind <= MATCHED ? min32(side / 2, LONGEST_SPREAD) : 0;
}

/* The seam to the left of a leaf, or above it. Seams of one direction share no pixel. */
INLINED void smooth_seam(const Planes *planes, const Tree *tree, const Leaf *leaf, bool is_upright,
                         const uint8_t sixteenths[2]) {
    int own_reach = seam_reach(leaf, is_upright);
    if (own_reach < CELL || (is_upright ? leaf->x : leaf->y) == 0) {
        return;
    }
    for (int i = 0; i < (is_upright ? leaf->height : leaf->width); i += CELL) {
        int y = leaf->y + (is_upright ? i : 0), x = leaf->x + (is_upright ? 0 : i);
        const Leaf *other = is_upright ? leaf_at(tree, y, x - 1) : leaf_at(tree, y - 1, x);
        int reach = min32(own_reach, seam_reach(other, is_upright));
        for (int plane = 0; reach >= CELL && plane < planes->count; plane++) {
            int64_t step = tree->parameters.bands[plane][0];
            int32_t limit =
                (int32_t)((step * sixteenths[reach / LONGEST_SPREAD]) >> 4); /* below 2^29 */
            UNROLLED for (int fixed = CELL; fixed <= LONGEST_SPREAD; fixed *= 2) {
                if (reach == fixed) {
                    smooth_cell(plane_row(planes, plane, y) + x, is_upright, planes->stride, fixed,
                                limit);
                }
            }
        }
    }
}

/* Smooths upright seams, then level ones. `part` is how large a step may be, in sixteenths of the
 * quantiser's: between any leaves, and between large ones. */
static bool smooth_seams(Job *job, const Planes *planes, const Tree *tree, Bytes part) {
    if (part.size != 2) {
        return fail(job, LACUNA_DAMAGED, "a tile's seams part is not two bytes");
    }
    for (int index = 0; index < tree->leaf_count; index++) {
        smooth_seam(planes, tree, &tree->leaves[index], true, part.data);
    }
    for (int index = 0; index < tree->leaf_count; index++) {
        smooth_seam(planes, tree, &tree->leaves[index], false, part.data);
    }
    return true;
}

#endif
