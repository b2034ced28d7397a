/* The layers of the finishing network, by Winograd's minimal filtering.
 *
 * A layer works on quads of 2 by 2 cells. The 4 by 4 cells around a quad, and the 3 by 3 weights,
 * are each turned into 16 terms by sums alone. The terms' products then add up to exactly four
 * times the quad's results, for 16 multiplications in place of 36. A term of the cells is within
 * 4 * 8191, and `embed_tables.py` checks that the weights' terms and the results fit too.
 */
#ifndef LACUNA_FORMAT_FINISHING_NETWORK_H
#define LACUNA_FORMAT_FINISHING_NETWORK_H

#include "bitstream/lanes.h"
#include "format/finishing/inputs.h"
#include "tables.h"

enum {
    FILTER_LAYERS = 6,
    TERMS = 16,
    QUADS_AT_ONCE = 8,
    HELD_ROWS = 4, /* of each layer's input */
};

typedef struct {
    int16_t weights[TERMS][FILTER_WIDTH / 2][2 * FILTER_WIDTH]; /* paired */
    const int32_t *biases;
    int inputs, outputs;  /* how many channels count */
    bool adds, rectifies; /* it may add to what the layer before was given */
} FilterLayer;

typedef struct {
    FilterCell terms[TERMS][QUADS_AT_ONCE];
    int32_t products[TERMS][QUADS_AT_ONCE][FILTER_WIDTH];
} Quads;

/* A table, and what it is run on. Rows are read in order, and each is written well after that. */
typedef struct {
    const FinishingWeights *table;
    int inputs, outputs; /* how many channels count */
    int rows, columns;   /* of cells */
    void (*read_row)(const void *context, int row, FilterCell *inputs);
    void (*write_row)(const void *context, int row, FilterCell *outputs);
    const void *context;
} FilterTask;

/* Four terms from three weights that lie `step` apart. */
INLINED void turn_weights(Vector *weights, int step) {
    Vector first = weights[0], middle = weights[step], last = weights[2 * step];
    weights[0] = v_add16(first, first);
    weights[step] = v_add16(v_add16(first, last), middle);
    weights[2 * step] = v_sub16(v_add16(first, last), middle);
    weights[3 * step] = v_add16(last, last);
}

static void load_layer(const FilterTask *task, int depth, FilterLayer *layer) {
    const FinishingWeights *table = task->table;
    bool is_last = depth == FILTER_LAYERS - 1;
    layer->biases = table->biases[depth];
    layer->inputs = depth ? FILTER_WIDTH : task->inputs;
    layer->outputs = is_last ? task->outputs : FILTER_WIDTH;
    layer->adds = depth > 0 && depth % 2 == 0;
    layer->rectifies = !layer->adds && !is_last;
    for (int at = 0; at < FILTER_WIDTH * FILTER_WIDTH; at += SHORT_LANES) {
        Vector terms[TERMS];
        for (int y = 0; y < 3; y++) {
            for (int x = 0; x < 3; x++) {
                terms[4 * y + x] = v_load(&table->weights[depth][y][x][at]);
            }
            turn_weights(&terms[4 * y], 1);
        }
        for (int x = 0; x < 4; x++) {
            turn_weights(&terms[x], 4);
        }
        for (int term = 0; term < TERMS; term++) {
            v_store(&layer->weights[term][at / (2 * FILTER_WIDTH)][at % (2 * FILTER_WIDTH)],
                    terms[term]);
        }
    }
}

/* Four terms from four cells in a line. */
INLINED void turn_cells(const Vector cells[4], Vector terms[4]) {
    terms[0] = v_sub16(cells[0], cells[2]);
    terms[1] = v_add16(cells[1], cells[2]);
    terms[2] = v_sub16(cells[2], cells[1]);
    terms[3] = v_sub16(cells[1], cells[3]);
}

/* The terms of the quads from column `first` on. `rows` start one above the quads. */
static void spread_quads(FilterCell *const rows[4], int first, Quads *quads) {
    for (int quad = 0; quad < QUADS_AT_ONCE; quad++) {
        UNROLLED for (int at = 0; at < FILTER_WIDTH; at += SHORT_LANES) {
            Vector across[4][4], line[4], terms[4];
            UNROLLED for (int y = 0; y < 4; y++) {
                UNROLLED for (int x = 0; x < 4; x++) {
                    line[x] = v_load(&rows[y][first + 2 * quad + x - 1][at]);
                }
                turn_cells(line, across[y]);
            }
            UNROLLED for (int x = 0; x < 4; x++) {
                UNROLLED for (int y = 0; y < 4; y++) { line[y] = across[y][x]; }
                turn_cells(line, terms);
                UNROLLED for (int y = 0; y < 4; y++) {
                    v_store(&quads->terms[4 * y + x][quad][at], terms[y]);
                }
            }
        }
    }
}

static void multiply_terms(const FilterLayer *layer, Quads *quads) {
    enum { VECTORS = 2, TOGETHER = REGISTERS / 4 }; /* so that half of the registers hold sums */
    int pairs = (layer->inputs + 1) / 2;
    for (int term = 0; term < TERMS; term++) {
        for (int out = 0; out < layer->outputs; out += VECTORS * LANES) {
            for (int first = 0; first < QUADS_AT_ONCE; first += TOGETHER) {
                Vector sums[TOGETHER * VECTORS];
                UNROLLED for (int i = 0; i < LENGTH(sums); i++) { sums[i] = v_splat(0); }
                for (int pair = 0; pair < pairs; pair++) {
                    const int16_t *weights = &layer->weights[term][pair][2 * out];
                    UNROLLED for (int i = 0; i < LENGTH(sums); i++) {
                        Vector cell =
                            v_splat_pair(&quads->terms[term][first + i / VECTORS][2 * pair]);
                        sums[i] =
                            v_dot_pairs(sums[i], cell, v_load(&weights[i % VECTORS * SHORT_LANES]));
                    }
                }
                UNROLLED for (int i = 0; i < LENGTH(sums); i++) {
                    v_store(&quads->products[term][first + i / VECTORS][out + i % VECTORS * LANES],
                            sums[i]);
                }
            }
        }
    }
}

/* Two results from four products in a line. */
INLINED void turn_products(const Vector products[4], Vector results[2]) {
    results[0] = v_add(v_add(products[0], products[1]), products[2]);
    results[1] = v_sub(v_sub(products[1], products[2]), products[3]);
}

/* Sets the two rows of `results` from column `first` on. `added` are rows to add, or NULL. */
static void gather_quads(const FilterLayer *layer, const Quads *quads, int first,
                         FilterCell *const *added, FilterCell *const results[2]) {
    enum { WEIGHT_BITS = 11 };
    int32_t lowest = layer->rectifies ? 0 : -FILTER_LIMIT;
    for (int at = 0; at < layer->outputs; at += LANES) {
        Vector bias = v_add(v_load(&layer->biases[at]), v_splat(1 << (WEIGHT_BITS - 1)));
        for (int quad = 0; quad < QUADS_AT_ONCE; quad++) {
            Vector across[4][2], line[4], sums[2];
            UNROLLED for (int y = 0; y < 4; y++) {
                UNROLLED for (int x = 0; x < 4; x++) {
                    line[x] = v_load(&quads->products[4 * y + x][quad][at]);
                }
                turn_products(line, across[y]);
            }
            UNROLLED for (int x = 0; x < 2; x++) {
                int column = first + 2 * quad + x;
                UNROLLED for (int y = 0; y < 4; y++) { line[y] = across[y][x]; }
                turn_products(line, sums);
                UNROLLED for (int y = 0; y < 2; y++) {
                    Vector value = v_shift(v_add(v_shift(sums[y], 2), bias), WEIGHT_BITS);
                    if (added) {
                        value = v_add(value, v_load_narrow(&added[y][column][at]));
                    }
                    v_store_narrow(&results[y][column][at], v_clamp(value, lowest, FILTER_LIMIT));
                }
            }
        }
    }
}

/* Rows pass through all layers in pairs, each layer one row behind the one before. */
typedef struct {
    FilterLayer layers[FILTER_LAYERS];
    Quads quads;
    FilterCell *cells; /* the rows that are held, with zeros on both sides */
    int rows, columns, stride;
} Filter;

static Filter *new_filter(Job *job, const FilterTask *task) {
    int stride = task->columns + 2 * QUADS_AT_ONCE + 2;
    Filter *filter = allocate(job, Filter, 1);
    FilterCell *cells = allocate(job, FilterCell, (FILTER_LAYERS + 1) * HELD_ROWS * stride);
    if (!filter || !cells) {
        return NULL;
    }
    filter->cells = cells;
    filter->rows = task->rows;
    filter->columns = task->columns;
    filter->stride = stride;
    for (int depth = 0; depth < FILTER_LAYERS; depth++) {
        load_layer(task, depth, &filter->layers[depth]);
    }
    return filter;
}

/* A row of the input of layer `depth`, or of the last one's output. */
static FilterCell *filter_row(const Filter *filter, int depth, int row) {
    return &filter->cells[(depth * HELD_ROWS + (row & (HELD_ROWS - 1))) * filter->stride + 1];
}

/* Works out rows `top` and `top + 1` of a layer's output. All outside the tile is zero. */
static void run_layer(Filter *filter, int depth, int top) {
    const FilterLayer *layer = &filter->layers[depth];
    FilterCell *sources[4], *added[2], *results[2];
    for (int y = 0; y < 4; y++) {
        sources[y] = filter_row(filter, depth, top - 1 + y);
    }
    for (int y = 0; y < 2; y++) {
        added[y] = layer->adds ? filter_row(filter, depth - 1, top + y) : NULL;
        results[y] = filter_row(filter, depth + 1, top + y);
    }
    bool is_inside = top >= -1 && top < filter->rows;
    for (int first = 0; is_inside && first < filter->columns; first += 2 * QUADS_AT_ONCE) {
        spread_quads(sources, first, &filter->quads);
        multiply_terms(layer, &filter->quads);
        gather_quads(layer, &filter->quads, first, layer->adds ? added : NULL, results);
    }
    for (int y = 0; y < 2; y++) {
        int kept = top + y >= 0 && top + y < filter->rows ? filter->columns : 0;
        memset(results[y][kept], 0, (size_t)(filter->columns + 1 - kept) * sizeof(FilterCell));
    }
}

static bool run_network(Job *job, const FilterTask *task) {
    enum { ROWS_BETWEEN_CHECKPOINTS = 64 };
    size_t mark = job->allocations;
    Filter *filter = new_filter(job, task);
    for (int top = 0; filter && top < task->rows + FILTER_LAYERS; top += 2) {
        if (top % ROWS_BETWEEN_CHECKPOINTS == 0 && !checkpoint(job)) {
            break;
        }
        for (int row = top; row < top + 2; row++) {
            FilterCell *cells = filter_row(filter, 0, row);
            if (row < task->rows) {
                task->read_row(task->context, row, cells);
            } else {
                memset(cells, 0, (size_t)task->columns * sizeof *cells);
            }
        }
        for (int depth = 0; depth < FILTER_LAYERS; depth++) {
            run_layer(filter, depth, top - 1 - depth);
        }
        for (int row = max32(top - FILTER_LAYERS, 0); row < top - FILTER_LAYERS + 2; row++) {
            task->write_row(task->context, row, filter_row(filter, FILTER_LAYERS, row));
        }
    }
    release_since(job, mark);
    return !has_failed(job);
}

#endif
