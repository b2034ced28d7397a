/* The syntax of a whole tree: step offsets, then each root's splits and leaves in raster order. */
#ifndef LACUNA_FORMAT_TREE_SYNTAX_H
#define LACUNA_FORMAT_TREE_SYNTAX_H

#include "format/tree/leaf_syntax.h"

enum { WHOLE, QUARTERS, ROWS, COLUMNS }; /* how a node is split */

/* A block that is still to be split, or to become a leaf. */
typedef struct {
    int x, y, width, height;
    int last_split; /* the one that made it; WHOLE for a root */
    int halvings;   /* how many of the splits above it were into two */
} Node;

/* The leaves beside and above the middle of a node; one stands in for a missing other. */
static void find_neighbours(TreeReader *reader, const Node *node) {
    static const Leaf blank = {.width = 4 * CELL, .height = 4 * CELL};
    const Tree *tree = reader->tree;
    const Leaf *left = node->x ? leaf_at(tree, node->y + node->height / 2, node->x - 1) : NULL;
    const Leaf *above = node->y ? leaf_at(tree, node->y - 1, node->x + node->width / 2) : NULL;
    reader->left = left ? left : above ? above : &blank;
    reader->above = above ? above : reader->left;
}

/* Of a node that lies inside the tile. */
static int read_split(TreeReader *reader, const Node *node) {
    const Parameters *parameters = &reader->tree->parameters;
    const Leaf *left = reader->left, *above = reader->above;
    Stream *stream = &reader->stream;
    bool halves = node->last_split != WHOLE && node->halvings < parameters->most_halvings;
    bool rows = halves && node->height > CELL, columns = halves && node->width > CELL;
    bool quarters = node->halvings == 0 && node->width > CELL;
    if (!quarters && !rows && !columns) {
        return WHOLE;
    }
    bool is_second = node->last_split == ROWS ? node->y & node->height : node->x & node->width;
    Contexts contexts = contexts_from(stream, SPLIT_ROWS);
    add_context(&contexts, shape_class(node->width, node->height), SHAPES);
    add_context(&contexts, node->halvings, 4);
    add_context(&contexts, parameters->most_halvings, 4);
    add_context(&contexts, parameters->coarseness, COARSENESSES);
    add_context(&contexts, 4 + floor_log2(left->height) - floor_log2(node->height), 9);
    add_context(&contexts, floor_log2(left->width) - 2, 5);
    add_context(&contexts, 4 + floor_log2(above->width) - floor_log2(node->width), 9);
    add_context(&contexts, floor_log2(above->height) - 2, 5);
    add_context(&contexts, left->energies[0], ENERGY_CLASSES);
    add_context(&contexts, above->energies[0], ENERGY_CLASSES);
    add_context(&contexts, prediction_class(left), PREDICTION_CLASSES);
    add_context(&contexts, prediction_class(above), PREDICTION_CLASSES);
    add_context(&contexts, 2 * node->last_split + is_second, 8);
    observe(stream, &contexts);
    int size = floor_log2(max32(node->width, node->height)) - 2;
    if (!decide(stream, IS_SPLIT + size)) {
        return WHOLE;
    }
    if ((!rows && !columns) || (quarters && decide(stream, IS_QUARTERED + size))) {
        return QUARTERS;
    }
    return (rows && columns ? decide(stream, IS_COLUMNS + size) : columns) ? COLUMNS : ROWS;
}

static void read_leaf(TreeReader *reader, const Node *node) {
    Tree *tree = reader->tree;
    for (int y = node->y; y < node->y + node->height; y += CELL) {
        for (int x = node->x; x < node->x + node->width; x += CELL) {
            *owner_at(tree, y, x) = tree->leaf_count;
        }
    }
    Leaf *leaf = &tree->leaves[tree->leaf_count++];
    *leaf = (Leaf){.x = (int16_t)node->x,
                   .y = (int16_t)node->y,
                   .width = (int16_t)node->width,
                   .height = (int16_t)node->height};
    read_prediction(reader, leaf);
    tree->kinds_present |= 1 << leaf->kind;
    if (leaf->kind != SEEDED && leaf->kind != PAINTED && leaf->kind != BY_PIXEL) {
        const Coefficient *first = &tree->coefficients[tree->coefficient_count];
        for (int plane = 0; plane < tree->planes; plane++) {
            if (plane == 1 && tree->parameters.colours) {
                leaf->is_coloured = read_is_coloured(reader, leaf);
            }
            read_residual(reader, leaf, plane);
        }
        forget_levels(&reader->nearby, leaf, first);
    }
}

/* Each call halves a side, so they nest at most nine deep. */
static void read_node(TreeReader *reader, const Node *node) {
    const Tree *tree = reader->tree;
    int split = QUARTERS; /* if it crosses the tile's border */
    if (node->x + node->width <= tree->width && node->y + node->height <= tree->height) {
        find_neighbours(reader, node);
        split = read_split(reader, node);
    }
    if (split == WHOLE) {
        read_leaf(reader, node);
        return;
    }
    Node child = {.width = split == ROWS ? node->width : node->width / 2,
                  .height = split == COLUMNS ? node->height : node->height / 2,
                  .last_split = split,
                  .halvings = node->halvings + (split != QUARTERS)};
    int bottom = min32(node->y + node->height, tree->height);
    int right = min32(node->x + node->width, tree->width);
    for (child.y = node->y; child.y < bottom; child.y += child.height) {
        for (child.x = node->x; child.x < right; child.x += child.width) {
            read_node(reader, &child);
        }
    }
}

/* The row of step cells at pixel row `y`. */
static void read_offsets(Stream *stream, const Tree *tree, int y) {
    for (int x = 0; x < tree->width; x += STEP_CELL) {
        int up_y = max32(y - STEP_CELL, 0), left_x = max32(x - STEP_CELL, 0);
        int left = x ? *offset_at(tree, y, left_x) : y ? *offset_at(tree, up_y, 0) : 0;
        int up = y ? *offset_at(tree, up_y, x) : left;
        int corner = y ? *offset_at(tree, up_y, left_x) : left;
        int expected = clamp32(left + up - corner, min32(left, up), max32(left, up));
        Contexts contexts = contexts_from(stream, OFFSET_ROWS);
        add_context(&contexts, abs32(left - up), 9);
        add_context(&contexts, abs32(corner - expected), 9);
        add_context(&contexts, expected + LARGEST_OFFSET, 2 * LARGEST_OFFSET + 1);
        observe(stream, &contexts);
        int offset = expected + read_signed(stream, OFFSET_CHANGE);
        *offset_at(tree, y, x) = (int16_t)within(offset, LARGEST_OFFSET);
    }
}

/* `list`, or a larger copy of it, with room for `more` items after its first `count`. */
static void *with_room(Job *job, void *list, size_t item_size, int count, int more, int *room) {
    if (count + more <= *room) {
        return list;
    }
    *room = 2 * (count + more);
    return enlarge(job, list, item_size * (size_t)count, item_size * (uint64_t)*room);
}

static bool make_room_for_root(Job *job, Tree *tree) {
    tree->leaves = with_room(job, tree->leaves, sizeof(Leaf), tree->leaf_count,
                             (ROOT / CELL) * (ROOT / CELL), &tree->leaf_room);
    tree->coefficients =
        with_room(job, tree->coefficients, sizeof(Coefficient), tree->coefficient_count,
                  tree->planes * ROOT * ROOT, &tree->coefficient_room);
    return tree->leaves && tree->coefficients;
}

/* Fills a tree of which only the size is set. After the parameters, any bytes give some tree. */
static bool read_tree(Job *job, Bytes part, Tree *tree) {
    Fields fields = read_fields(job, part, "a tile's tree");
    if (!unpack_parameters(&fields, &tree->parameters)) {
        return false;
    }
    int height = tree->height, width = tree->width, cells = (height / CELL) * (width / CELL);
    tree->owners = allocate(job, int32_t, cells);
    tree->offsets =
        allocate(job, int16_t, ceil_divide(height, STEP_CELL) * ceil_divide(width, STEP_CELL));
    TreeReader *reader = allocate(job, TreeReader, 1);
    if (has_failed(job)) {
        return false;
    }
    reader->tree = tree;
    reader->stream.coder = new_reader(fields.rest);
    const TreePriors *priors = tree->parameters.priors == 1 ? &lacuna_priors_1 : &lacuna_priors_2;
    reader->stream.rows = priors->rows;
    memcpy(reader->stream.weights, priors->weights, sizeof priors->weights);
    memcpy(reader->stream.biases, priors->biases, sizeof priors->biases);
    for (int y = 0; y < height && !has_failed(job) && checkpoint(job); y += ROOT) {
        int offsets_end = tree->parameters.has_offsets ? min32(y + ROOT, height) : y;
        for (int row = y; row < offsets_end; row += STEP_CELL) {
            read_offsets(&reader->stream, tree, row);
        }
        for (int x = 0; x < width && make_room_for_root(job, tree); x += ROOT) {
            read_node(reader, &(Node){.x = x, .y = y, .width = ROOT, .height = ROOT});
        }
    }
    release(job, reader);
    return !has_failed(job);
}

#endif
