/* What the finishing network sees of each cell of 2 by 2 pixels. */
#ifndef LACUNA_FORMAT_FINISHING_INPUTS_H
#define LACUNA_FORMAT_FINISHING_INPUTS_H

#include "format/tree/leaves.h"

enum {
    FILTER_WIDTH = 32, /* channels, of the input and between layers */
    FILTER_ONE = 256,  /* an activation of one */
    FILTER_LIMIT = 8191,
    NEAR_CELLS = 2, /* each way, that a mean or a contrast is taken over */
    RING_ROWS = 8,
};

/* A cell's inputs: four pixels of three planes, what the tree says of it, and each plane's calm. */
enum {
    SEAM_LEFT = 4 * MOST_PLANES,
    SEAM_ABOVE,
    LEAF_WIDTH,
    LEAF_HEIGHT,
    FIRST_ENERGY,
    LACKS_LEVELS = FIRST_ENERGY + MOST_PLANES,
    LEAF_KIND,
    TILE_COARSENESS,
    IS_INSIDE,
    STEP_OFFSET,
    FIRST_CALM,
    FILTER_INPUTS = FIRST_CALM + MOST_PLANES,
};

typedef int16_t FilterCell[FILTER_WIDTH];

/* By plane, the last `RING_ROWS` rows of cells. */
typedef struct {
    const Tree *tree;
    const Planes *planes;
    Planes sums, means; /* of a cell's pixels, and of those around */
    Planes distances;   /* of a cell's pixels from its mean, summed */
    Planes lines;       /* one row of contrasts, and one of scratch */
    int32_t least;      /* is added to a contrast */
} FilterInputs;

/* Rows beyond the tile repeat the outermost. */
INLINED int32_t *ring_row(const FilterInputs *inputs, const Planes *ring, int plane, int row) {
    return plane_row(ring, plane, clamp32(row, 0, inputs->planes->height / 2 - 1) % RING_ROWS);
}

/* From the sums of cells, the mean of the pixels in the 5 by 5 around each of a row. */
static void local_means(const FilterInputs *inputs, const Planes *sums, int plane, int row,
                        int32_t *restrict out) {
    enum { SIDE = 2 * NEAR_CELLS + 1, PIXELS = 4 * SIDE * SIDE, LIFT = 1 << 20 };
    int32_t *restrict line = plane_row(&inputs->lines, 1, 0);
    int columns = sums->width;
    const int32_t *near[SIDE];
    for (int i = 0; i < SIDE; i++) {
        near[i] = ring_row(inputs, sums, plane, row + i - NEAR_CELLS);
    }
    for (int x = 0; x < columns; x++) {
        line[NEAR_CELLS + x] = near[0][x] + near[1][x] + near[2][x] + near[3][x] + near[4][x];
    }
    for (int i = 0; i < NEAR_CELLS; i++) {
        line[i] = line[NEAR_CELLS];
        line[NEAR_CELLS + columns + i] = line[NEAR_CELLS + columns - 1];
    }
    for (int x = 0; x < columns; x++) {
        /* Lifted above zero, where C's division rounds down. */
        int32_t sum = line[x] + line[x + 1] + line[x + 2] + line[x + 3] + line[x + 4];
        out[x] = (int32_t)((uint32_t)(sum + PIXELS * LIFT) / PIXELS) - LIFT;
    }
}

/* Adds to the rings what the contrast of `row` needs beyond what the row before did. */
static void look_below(const FilterInputs *inputs, int plane, int row) {
    const Planes *planes = inputs->planes;
    int rows = planes->height / 2, columns = planes->width / 2, far = row + 2 * NEAR_CELLS,
        near = row + NEAR_CELLS;
    if (far < rows) {
        const int32_t *upper = plane_row(planes, plane, 2 * far), *lower = upper + planes->stride;
        int32_t *restrict sums = ring_row(inputs, &inputs->sums, plane, far);
        for (int x = 0; x < columns; x++) {
            sums[x] = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1];
        }
    }
    if (near >= 0 && near < rows) {
        const int32_t *upper = plane_row(planes, plane, 2 * near), *lower = upper + planes->stride;
        int32_t *means = ring_row(inputs, &inputs->means, plane, near);
        int32_t *restrict distances = ring_row(inputs, &inputs->distances, plane, near);
        local_means(inputs, &inputs->sums, plane, near, means);
        for (int x = 0; x < columns; x++) {
            distances[x] = abs32(upper[2 * x] - means[x]) + abs32(upper[2 * x + 1] - means[x]) +
                           abs32(lower[2 * x] - means[x]) + abs32(lower[2 * x + 1] - means[x]);
        }
    }
}

static bool start_inputs(Job *job, const Planes *planes, const Tree *tree, FilterInputs *inputs) {
    int columns = planes->width / 2;
    *inputs = (FilterInputs){.tree = tree, .planes = planes};
    inputs->least = 2 * tree->parameters.step / 5 + 1;
    inputs->sums = new_planes(job, planes->count, RING_ROWS, columns);
    inputs->means = new_planes(job, planes->count, RING_ROWS, columns);
    inputs->distances = new_planes(job, planes->count, RING_ROWS, columns);
    inputs->lines = new_planes(job, 2, 1, columns);
    for (int plane = 0; !has_failed(job) && plane < planes->count; plane++) {
        for (int row = -2 * NEAR_CELLS; row < 0; row++) {
            look_below(inputs, plane, row);
        }
    }
    return !has_failed(job);
}

/* For the cell whose first pixel is at `y` and `x`. */
static void set_facts(const Tree *tree, int y, int x, FilterCell cell) {
    const Leaf *leaf = leaf_at(tree, y, x);
    cell[SEAM_LEFT] = x && x == leaf->x ? FILTER_ONE : 0;
    cell[SEAM_ABOVE] = y && y == leaf->y ? FILTER_ONE : 0;
    cell[LEAF_WIDTH] = (int16_t)(32 * floor_log2(leaf->width) - 128);
    cell[LEAF_HEIGHT] = (int16_t)(32 * floor_log2(leaf->height) - 128);
    for (int plane = 0; plane < MOST_PLANES; plane++) {
        cell[FIRST_ENERGY + plane] = (int16_t)(16 * leaf->energies[plane]);
    }
    cell[LACKS_LEVELS] = leaf->energies[0] ? 0 : 128;
    cell[LEAF_KIND] = (int16_t)(128 * ((leaf->kind != DIRECTIONAL) + (leaf->kind == PAINTED)));
    cell[TILE_COARSENESS] = (int16_t)(16 * tree->parameters.coarseness - 160);
    cell[IS_INSIDE] = 128;
    cell[STEP_OFFSET] = (int16_t)(32 * *offset_at(tree, y, x));
}

/* The next row of cells. It reads no row of the planes above its own. */
static void network_input(const FilterInputs *inputs, int row, FilterCell *cells) {
    const Planes *planes = inputs->planes;
    int columns = planes->width / 2;
    for (int x = 0; x < columns; x += 2) {
        set_facts(inputs->tree, 2 * row, 2 * x, cells[x]);
        memcpy(cells[x + 1], cells[x], sizeof *cells);
        cells[x + 1][SEAM_LEFT] = 0;
    }
    for (int plane = 0; plane < planes->count; plane++) {
        const int32_t *upper = plane_row(planes, plane, 2 * row), *lower = upper + planes->stride;
        const int32_t *means = ring_row(inputs, &inputs->means, plane, row);
        int32_t *gains = inputs->lines.values;
        look_below(inputs, plane, row);
        local_means(inputs, &inputs->distances, plane, row, gains);
        for (int x = 0; x < columns; x++) {
            gains[x] = divide(FILTER_ONE << 16, gains[x] + inputs->least);
        }
        for (int x = 0; x < columns; x++) {
            int32_t gain = gains[x];
            const int32_t pixels[] = {upper[2 * x], upper[2 * x + 1], lower[2 * x],
                                      lower[2 * x + 1]};
            cells[x][FIRST_CALM + plane] = (int16_t)(((gain * inputs->least) >> 15) - FILTER_ONE);
            for (int i = 0; i < 4; i++) {
                /* A detail is one of the 100 in its contrast, so this is below 100 * 2^24. */
                int32_t detail = ((pixels[i] - means[x]) * gain + (1 << 15)) >> 16;
                cells[x][4 * plane + i] = (int16_t)clamp32(detail, -FILTER_LIMIT, FILTER_LIMIT);
            }
        }
    }
}

#endif
