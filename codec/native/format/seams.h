/* Deblocking: smoothing the seams between large, calm leaves. */
#ifndef LACUNA_FORMAT_SEAMS_H
#define LACUNA_FORMAT_SEAMS_H

#include "format/tree/leaves.h"

enum { LONGEST_SPREAD = 16 }; /* pixels on each side that a step is spread over */

/* `after` is the first pixel past the seam, and `across` leads further away. */
static void smooth_line(int32_t *after, ptrdiff_t across, int reach, int64_t limit) {
    int32_t *before = after - across;
    ptrdiff_t half = (reach / 2 - 1) * across;
    int32_t step = (3 * (*after - *before) - (after[across] - before[-across])) >> 1;
    /* Two samples out on each side show whether the side is a plain slope. */
    int64_t bend = abs32(*after - 2 * after[half] + after[2 * half]) +
                   abs32(*before - 2 * before[-half] + before[-2 * half]);
    int64_t tolerance = max64((limit * reach) >> 4, 1);
    int64_t size = min64(abs32(step), 2 * limit - abs32(step));
    if (size <= 0 || bend >= tolerance) {
        return;
    }
    if (2 * bend > tolerance) {
        size = size * 2 * (tolerance - bend) / tolerance;
    }
    int shift = 3 + 2 * floor_log2(reach);
    for (int i = 0; i < reach; i++) {
        int64_t nearness = 2 * (reach - i) - 1;
        int32_t change = (int32_t)((size * nearness * nearness) >> shift) * (step > 0 ? 1 : -1);
        before[-i * across] = clamp32(before[-i * across] + change, -VALUE_LIMIT, VALUE_LIMIT);
        after[i * across] = clamp32(after[i * across] - change, -VALUE_LIMIT, VALUE_LIMIT);
    }
}

static int seam_reach(const Leaf *leaf, bool is_upright) {
    int side = is_upright ? leaf->width : leaf->height;
    return leaf->kind <= MATCHED ? min32(side / 2, LONGEST_SPREAD) : 0;
}

/* The seam to the left of a leaf, or above it. Seams of one direction share no pixel. */
static void smooth_seam(const Planes *planes, const Tree *tree, const Leaf *leaf, bool is_upright,
                        const uint8_t sixteenths[2]) {
    int own_reach = seam_reach(leaf, is_upright);
    if (own_reach < CELL || (is_upright ? leaf->x : leaf->y) == 0) {
        return;
    }
    for (int i = 0; i < (is_upright ? leaf->height : leaf->width); i++) {
        int y = leaf->y + (is_upright ? i : 0), x = leaf->x + (is_upright ? 0 : i);
        const Leaf *other = is_upright ? leaf_at(tree, y, x - 1) : leaf_at(tree, y - 1, x);
        int reach = min32(own_reach, seam_reach(other, is_upright));
        for (int plane = 0; reach >= CELL && plane < planes->count; plane++) {
            int64_t step = tree->parameters.bands[plane][0];
            smooth_line(plane_row(planes, plane, y) + x, is_upright ? 1 : planes->stride, reach,
                        (step * sixteenths[reach / LONGEST_SPREAD]) >> 4);
        }
    }
}

/* Smooths upright seams, then level ones. `part` is how large a step may be, in sixteenths of the
 * quantiser's: between any leaves, and between large ones. */
static bool smooth_seams(Job *job, const Planes *planes, const Tree *tree, Bytes part) {
    if (part.size != 2) {
        return fail(job, LACUNA_DAMAGED, "a tile's seams part is not two bytes");
    }
    for (int pass = 0; pass < 2; pass++) {
        for (int index = 0; index < tree->leaf_count; index++) {
            smooth_seam(planes, tree, &tree->leaves[index], pass == 0, part.data);
        }
    }
    return true;
}

#endif
