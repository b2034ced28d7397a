/* The planes that a tree is painted on, and the working memory for one leaf.
 *
 * Rows are worked on in whole vectors, which may run over a leaf's right side. What lands there is
 * never used, and on the planes it covers only pixels that later leaves will paint.
 */
#ifndef LACUNA_FORMAT_TREE_CANVAS_H
#define LACUNA_FORMAT_TREE_CANVAS_H

#include "bitstream/lanes.h"
#include "format/tree/leaves.h"
#include "tables.h"

enum { ABOVE, BESIDE };

enum {
    GRID = 8,                   /* fusion and colouring see a leaf as this many cells a side */
    MATCHES = 16,               /* that are ranked for a leaf */
    SCALE_BITS = 8,             /* of fraction, in a leaf's step scale */
    ORIGIN = ROOT + MOST_LANES, /* where a border's first pixel stands, just after the corner */
};

typedef int32_t Square[ROOT][ROOT];

typedef struct {
    Square predictions[MOST_PLANES];
    Square residuals[2];                                 /* of the chroma */
    Square shared_luma;                                  /* what slopes take a share of */
    int32_t means[MOST_PLANES][ROOT][ROOT + MOST_LANES]; /* scratch, for colouring */
    Square scratch[2];
    int32_t borders[MOST_PLANES][2][ORIGIN + 2 * ROOT + 2 * MOST_LANES]; /* by plane and side */
    int32_t matches[MATCHES];                                            /* the best first */
    int match_count;
    const Tree *tree;
    Planes planes;
    const Leaf *leaf;
    int index;                   /* of the leaf, in coding order */
    int reach;                   /* how far its matches are sought */
    int32_t scales[MOST_PLANES]; /* of its steps; at most 2^12 */
} Canvas;

/* Whether a pixel comes before the leaf. If so, all above and left of it do too. */
INLINED bool is_decoded(const Canvas *canvas, int y, int x) {
    const Tree *tree = canvas->tree;
    bool is_inside = 0 <= y && y < tree->height && 0 <= x && x < tree->width;
    return is_inside && *owner_at(tree, y, x) < canvas->index;
}

/* How many planes the leaf's kind predicts. */
INLINED int predicted_planes(const Canvas *canvas) {
    return canvas->leaf->is_coloured ? 1 : canvas->planes.count;
}

/* The quantiser's step for the leaf, with `SCALE_BITS` of fraction. */
INLINED int64_t scaled_step(const Canvas *canvas, int plane, int band) {
    return (int64_t)canvas->tree->parameters.bands[plane][band] * canvas->scales[plane];
}

/* How strongly, in 64ths, the pixels of a leaf are drawn to its border, by their distance. */
INLINED const int32_t *fades_for(int width, int height) {
    return lacuna_fades[(floor_log2(width * height) - 2) >> 2];
}

/* Fills `height` rows of `width` in `target`. */
static void transpose(Square source, Square target, int width, int height) {
    for (int y = 0; y < height; y += 4) {
        for (int x = 0; x < width; x += 4) {
            transpose_square(&source[x][y], &target[y][x], ROOT);
        }
    }
}

/* The row above and the column beside, each carried on from its last decoded pixel. */
static void gather_borders(Canvas *canvas) {
    const Leaf *leaf = canvas->leaf;
    int x = leaf->x, y = leaf->y, reach = leaf->width + leaf->height, known[2] = {0, 0};
    while (known[ABOVE] < reach && is_decoded(canvas, y - 1, x + known[ABOVE])) {
        known[ABOVE] += CELL;
    }
    while (known[BESIDE] < reach && is_decoded(canvas, y + known[BESIDE], x - 1)) {
        known[BESIDE] += CELL;
    }
    const Planes *planes = &canvas->planes;
    ptrdiff_t stride = planes->stride;
    for (int plane = 0; plane < planes->count; plane++) {
        const int32_t *pixels = plane_row(planes, plane, y) + x;
        int32_t *above = &canvas->borders[plane][ABOVE][ORIGIN];
        int32_t *beside = &canvas->borders[plane][BESIDE][ORIGIN];
        above[-1] = beside[-1] = x || y ? pixels[-(y ? stride : 0) - (x > 0)] : 0;
        for (int i = 0; i < known[ABOVE]; i += LANES) {
            v_store(&above[i], v_load(&pixels[i - stride]));
        }
        for (int i = 0; i < known[BESIDE]; i++) {
            beside[i] = pixels[i * stride - 1];
        }
        for (int side = ABOVE; side <= BESIDE; side++) {
            int32_t *border = side == ABOVE ? above : beside;
            Vector last = v_splat(border[known[side] - 1]);
            for (int i = known[side]; i < reach + CELL; i += LANES) {
                v_store(&border[i], last);
            }
        }
    }
}

static void enter_leaf(Canvas *canvas, int index) {
    enum { SMALL_LEAF_REACH = 16 };
    static const int32_t quarter_octaves[] = {256, 304, 362, 431};
    const Tree *tree = canvas->tree;
    const Leaf *leaf = canvas->leaf = &tree->leaves[index];
    canvas->index = index;
    bool is_small = leaf->width * leaf->height < GRID * GRID;
    canvas->reach = is_small ? SMALL_LEAF_REACH : tree->parameters.reach;
    int bottom = leaf->y + leaf->height - 1, right = leaf->x + leaf->width - 1;
    int corners = *offset_at(tree, leaf->y, leaf->x) + *offset_at(tree, leaf->y, right) +
                  *offset_at(tree, bottom, leaf->x) + *offset_at(tree, bottom, right);
    for (int plane = 0; plane < MOST_PLANES; plane++) {
        bool is_halved = plane > 0 && tree->parameters.steadies_chroma;
        int offset = (is_halved ? (corners + 3) >> 3 : (corners + 1) >> 2) + LARGEST_OFFSET;
        canvas->scales[plane] = (quarter_octaves[offset % 4] << (offset / 4)) >> 4;
    }
    gather_borders(canvas);
}

#endif
