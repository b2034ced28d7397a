/* Patches of what is already decoded, found by their surroundings or named by a vector. */
#ifndef LACUNA_FORMAT_TREE_PATCHES_H
#define LACUNA_FORMAT_TREE_PATCHES_H

#include "format/tree/canvas.h"

enum {
    RIM = 3,         /* the thickness of the surroundings that are compared */
    PLACE_BITS = 14, /* a match is its mismatch, then seven bits each of row and column */
    LARGEST_MISMATCH = (1 << 16) - 1,
    NO_MATCH = INT32_MAX,
};

/* The pixels around the leaf that are compared, as steps from its first pixel. */
typedef struct {
    int32_t steps[5 * ROOT], values[5 * ROOT];
    int count;
} Rim;

static bool may_copy(const Canvas *canvas) {
    const Leaf *leaf = canvas->leaf;
    int x = leaf->x + leaf->vector.dx, y = leaf->y + leaf->vector.dy;
    return x >= 0 && y >= 0 && is_decoded(canvas, y + leaf->height - 1, x + leaf->width - 1);
}

/* From `source`, at the leaf's vector, which is zero unless the leaf is copied. */
static void copy_patch(const Leaf *leaf, const Planes *source, int plane, Square out) {
    for (int y = 0; y < leaf->height; y++) {
        const int32_t *row = plane_row(source, plane, leaf->y + leaf->vector.dy + y);
        for (int x = 0; x < leaf->width; x += LANES) {
            v_store(&out[y][x], v_load(&row[leaf->x + leaf->vector.dx + x]));
        }
    }
}

static void list_rim(const Canvas *canvas, Rim *rim) {
    const Leaf *leaf = canvas->leaf;
    const int32_t *pixels = plane_row(&canvas->planes, 0, leaf->y) + leaf->x;
    int stride = (int)canvas->planes.stride, count = 0;
    for (int depth = 1; depth <= RIM; depth++) {
        int gap = min32(depth, 2); /* the outer rings are sampled */
        for (int i = -depth; i < leaf->width; i += gap) {
            rim->steps[count++] = i - depth * stride;
        }
        for (int i = 0; i < leaf->height; i += gap) {
            rim->steps[count++] = i * stride - depth;
        }
    }
    for (int i = 0; i < count; i++) {
        rim->values[i] = pixels[rim->steps[i]];
    }
    rim->count = count;
}

/* Keeps in `best` the better of each lane's match and the patch at `pixels` plus its lane, for the
 * first `count` lanes of `vectors` vectors. `place` is that of the first patch. */
INLINED void try_patches(const Rim *rim, const int32_t *pixels, int vectors, int count, int place,
                         int32_t best[MATCHES]) {
    static const int32_t lane_numbers[MOST_LANES] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                     8, 9, 10, 11, 12, 13, 14, 15};
    Vector sums[2 * MATCHES / LANES];
    UNROLLED for (int i = 0; i < vectors; i++) { sums[i] = v_splat(0); }
    for (int point = 0; point < rim->count; point++) {
        const int32_t *others = &pixels[rim->steps[point]];
        Vector own = v_splat(rim->values[point]);
        UNROLLED for (int i = 0; i < vectors; i++) {
            sums[i] = v_add(sums[i], v_abs(v_sub(own, v_load(&others[i * LANES]))));
        }
    }
    UNROLLED for (int i = 0; i < vectors; i++) {
        Vector lanes = v_add(v_load(lane_numbers), v_splat(i * LANES));
        Vector mismatch = v_min(v_shift(sums[i], 8), v_splat(LARGEST_MISMATCH));
        Vector found = v_add_times(v_add(lanes, v_splat(place)), mismatch, 1 << PLACE_BITS);
        Vector beyond = v_and(v_shift(v_sub(v_splat(count - 1), lanes), 31), v_splat(NO_MATCH));
        int32_t *kept = &best[i * LANES % MATCHES];
        v_store(kept, v_min(v_load(kept), v_max(found, beyond)));
    }
}

/* Ranks the patches whose rim is most like the leaf's. False if there are none. */
static bool find_matches(Canvas *canvas) {
    const Leaf *leaf = canvas->leaf;
    if (leaf->x < RIM || leaf->y < RIM) {
        return false;
    }
    Rim rim;
    list_rim(canvas, &rim);
    /* The best of every sixteenth column is kept, which spreads the matches out. */
    int32_t best[MATCHES];
    for (int i = 0; i < MATCHES; i++) {
        best[i] = NO_MATCH;
    }
    int reach = canvas->reach, left = max32(leaf->x - reach, RIM), right = leaf->x + reach - 1;
    for (int y = max32(leaf->y - reach, RIM); y < leaf->y + reach / 2; y++) {
        while (right >= left &&
               !is_decoded(canvas, y + leaf->height - 1, right + leaf->width - 1)) {
            right -= (right + leaf->width - 1) % CELL + 1;
        }
        for (int x = left; x <= right; x += 2 * MATCHES) {
            const int32_t *pixels = plane_row(&canvas->planes, 0, y) + x;
            int count = right + 1 - x, place = ((y - leaf->y + reach) << 7) + x - leaf->x + reach;
            if (count > MATCHES) {
                try_patches(&rim, pixels, 2 * MATCHES / LANES, count, place, best);
            } else {
                try_patches(&rim, pixels, MATCHES / LANES, count, place, best);
            }
        }
    }
    canvas->match_count = 0;
    for (int i = 0; i < MATCHES; i++) {
        int rank = 0; /* places differ, so only missing matches are equal */
        for (int other = 0; other < MATCHES; other++) {
            rank += best[other] < best[i];
        }
        canvas->matches[rank] = best[i];
        canvas->match_count += best[i] != NO_MATCH;
    }
    return canvas->match_count > 0;
}

/* Fills `out` with the mean of `count` matches, a power of two, blended into the leaf's border. */
static void predict_matched(const Canvas *canvas, int plane, int first, int count, Square out) {
    const Leaf *leaf = canvas->leaf;
    int width = leaf->width, height = leaf->height, shift = floor_log2(count);
    ptrdiff_t stride = canvas->planes.stride;
    const int32_t *patches[MATCHES], *fades = fades_for(width, height);
    for (int i = 0; i < count; i++) {
        int32_t match = canvas->matches[(first + i) % canvas->match_count];
        int top = leaf->y + ((match >> 7) & 127) - canvas->reach;
        patches[i] =
            plane_row(&canvas->planes, plane, top) + leaf->x + (match & 127) - canvas->reach;
    }
    /* What the leaf's borders differ by from the patches', all summed. */
    int32_t above[ROOT], beside[ROOT];
    for (int x = 0; x < width; x += LANES) {
        Vector gap = v_mul(v_load(&canvas->borders[plane][ABOVE][ORIGIN + x]), v_splat(count));
        for (int i = 0; i < count; i++) {
            gap = v_sub(gap, v_load(&patches[i][x - stride]));
        }
        v_store(&above[x], gap);
    }
    for (int y = 0; y < height; y++) {
        int32_t gap = canvas->borders[plane][BESIDE][ORIGIN + y] * count;
        for (int i = 0; i < count; i++) {
            gap -= patches[i][y * stride - 1];
        }
        beside[y] = gap;
    }
    /* Half of the mean gap: the far side of the leaf owes the border little. */
    int64_t gaps = sum_of(above, width) + sum_of(beside, height);
    int32_t offset = (int32_t)floor_divide(gaps, 2 * (width + height));
    for (int y = 0; y < height; y += CELL) {
        for (int x = 0; x < width; x += LANES) {
            Vector top = v_shift(v_sub(v_load(&above[x]), v_splat(offset)), shift), sums[CELL];
            UNROLLED for (int row = 0; row < CELL; row++) { sums[row] = v_splat(offset); }
            for (int i = 0; i < count; i++) {
                UNROLLED for (int row = 0; row < CELL; row++) {
                    sums[row] = v_add(sums[row], v_load(&patches[i][(y + row) * stride + x]));
                }
            }
            UNROLLED for (int row = 0; row < CELL; row++) {
                Vector pull = v_mul(top, v_splat(fades[y + row]));
                pull = v_add_times(pull, v_load(&fades[x]), (beside[y + row] - offset) >> shift);
                v_store(&out[y + row][x], v_add(v_shift(sums[row], shift), v_shift(pull, 6)));
            }
        }
    }
}

#endif
