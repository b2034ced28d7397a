/* What the finishing network sees of each cell of 2 by 2 pixels. */
#ifndef LACUNA_FORMAT_FINISHING_INPUTS_H
#define LACUNA_FORMAT_FINISHING_INPUTS_H

#include "format/tree/leaves.h"

enum {
    FILTER_WIDTH = 32, /* channels, of the input and between layers */
    FILTER_ONE = 256,  /* an activation of one */
    FILTER_LIMIT = 8191,
    NEAR_CELLS = 2, /* each way, that a mean or a contrast is taken over */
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

typedef struct {
    const Tree *tree;
    const Planes *planes;
    Planes means, contrasts; /* by plane and cell */
    int32_t least;           /* is added to a contrast */
} FilterInputs;

/* From the sums of cells, the mean of the pixels in the 5 by 5 around each. The outermost repeat.
 */
static void local_means(const Planes *sums, int32_t *line, const Planes *means, int plane) {
    enum { SIDE = 2 * NEAR_CELLS + 1, PIXELS = 4 * SIDE * SIDE, LIFT = 1 << 20 };
    int rows = sums->height, columns = sums->width;
    for (int y = 0; y < rows; y++) {
        const int32_t *near[SIDE];
        for (int i = 0; i < SIDE; i++) {
            near[i] = plane_row(sums, 0, clamp32(y + i - NEAR_CELLS, 0, rows - 1));
        }
        for (int x = 0; x < columns; x++) {
            line[NEAR_CELLS + x] = near[0][x] + near[1][x] + near[2][x] + near[3][x] + near[4][x];
        }
        for (int i = 0; i < NEAR_CELLS; i++) {
            line[i] = line[NEAR_CELLS];
            line[NEAR_CELLS + columns + i] = line[NEAR_CELLS + columns - 1];
        }
        int32_t *out = plane_row(means, plane, y);
        for (int x = 0; x < columns; x++) {
            /* Lifted above zero, where C's division rounds down. */
            int32_t sum = line[x] + line[x + 1] + line[x + 2] + line[x + 3] + line[x + 4];
            out[x] = (int32_t)((uint32_t)(sum + PIXELS * LIFT) / PIXELS) - LIFT;
        }
    }
}

/* Each cell's sum of pixels, or, given `means`, of their distances from its mean. */
INLINED void sum_cells(const Planes *planes, int plane, const Planes *means, const Planes *sums) {
    for (int y = 0, columns = sums->width; y < sums->height; y++) {
        const int32_t *upper = plane_row(planes, plane, 2 * y), *lower = upper + planes->stride;
        const int32_t *mean = means ? plane_row(means, plane, y) : NULL;
        int32_t *out = plane_row(sums, 0, y);
        for (int x = 0; x < columns; x++) {
            int32_t a = upper[2 * x], b = upper[2 * x + 1], c = lower[2 * x], d = lower[2 * x + 1];
            out[x] = !means ? a + b + c + d
                            : abs32(a - mean[x]) + abs32(b - mean[x]) + abs32(c - mean[x]) +
                                  abs32(d - mean[x]);
        }
    }
}

static bool measure_contrast(Job *job, const Planes *planes, const Tree *tree,
                             FilterInputs *inputs) {
    int rows = planes->height / 2, columns = planes->width / 2;
    *inputs = (FilterInputs){.tree = tree, .planes = planes};
    inputs->least = 2 * tree->parameters.step / 5 + 1;
    inputs->means = new_planes(job, planes->count, rows, columns);
    inputs->contrasts = new_planes(job, planes->count, rows, columns);
    size_t mark = job->allocations;
    Planes sums = new_planes(job, 1, rows, columns);
    int32_t *line = allocate(job, int32_t, columns + 2 * NEAR_CELLS);
    for (int plane = 0; !has_failed(job) && plane < planes->count; plane++) {
        sum_cells(planes, plane, NULL, &sums);
        local_means(&sums, line, &inputs->means, plane);
        sum_cells(planes, plane, &inputs->means, &sums);
        local_means(&sums, line, &inputs->contrasts, plane);
    }
    release_since(job, mark);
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

/* One row of cells. It reads no other row of the planes. */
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
        const int32_t *means = plane_row(&inputs->means, plane, row);
        const int32_t *contrasts = plane_row(&inputs->contrasts, plane, row);
        for (int x = 0; x < columns; x++) {
            int32_t gain = (FILTER_ONE << 16) / (contrasts[x] + inputs->least);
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
