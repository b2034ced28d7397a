/* A tile that leans on an earlier frame's: what did not change is left out, and painted back.
 *
 * The rows and columns in which anything changes are pushed together into a smaller picture, the
 * excerpt. Each of its pixels is fresh, kept, or copied from elsewhere in the earlier tile.
 * The fresh ones may be coded with what they replace as their guide.
 */
#ifndef LACUNA_FORMAT_CHANGES_H
#define LACUNA_FORMAT_CHANGES_H

#include "bitstream/block_map.h"
#include "format/layers/decoder.h"

enum { FRESH_SOURCE, KEPT_SOURCE, FIRST_MOVED_SOURCE }; /* each move has a source */
enum { MOST_MOVES = 16 };

/* From a pixel to the one that it copies. */
typedef struct {
    int down, right;
} Move;

/* The rows, or the columns, of the excerpt. */
typedef struct {
    int *places;
    int count;
} ExcerptLines;

typedef struct {
    ExcerptLines rows, columns;
    Move moves[FIRST_MOVED_SOURCE + MOST_MOVES]; /* by source */
    int source_count;
    Bytes sources, layers;
} Changes;

static int take_offset(Fields *fields) {
    int number = take_int(fields, "a move", 0, 2 * LARGEST_TILE);
    return number % 2 ? ~(number / 2) : number / 2;
}

static ExcerptLines read_excerpt_lines(Job *job, Bytes map, int side) {
    const bool *flags = read_block_map(job, map, (size_t)side);
    ExcerptLines lines = {allocate(job, int, side), 0};
    for (int place = 0; flags && lines.places && place < side; place++) {
        if (flags[place]) {
            lines.places[lines.count++] = place;
        }
    }
    return lines;
}

static bool unpack_changes(Job *job, Bytes payload, const Samples *tile, Changes *changes) {
    Fields fields = read_fields(job, payload, "a tile");
    Bytes rows = take_string(&fields, "its rows"), columns = take_string(&fields, "its columns");
    changes->source_count = FIRST_MOVED_SOURCE + take_int(&fields, "its moves", 0, MOST_MOVES);
    for (int source = FIRST_MOVED_SOURCE; source < changes->source_count; source++) {
        changes->moves[source].down = take_offset(&fields);
        changes->moves[source].right = take_offset(&fields);
    }
    changes->sources = take_string(&fields, "its sources");
    changes->layers = fields.rest;
    changes->rows = read_excerpt_lines(job, rows, tile->height);
    changes->columns = read_excerpt_lines(job, columns, tile->width);
    if (!changes->rows.count || !changes->columns.count) {
        return fail(job, LACUNA_DAMAGED, "a tile's changes lie in no row or no column");
    }
    return !has_failed(job);
}

/* Fills the excerpt as far as the earlier `tile` gives it, and turns each source into whether it
 * is fresh. Rows and columns beyond the tile repeat its border. */
static bool copy_excerpt(Job *job, const Changes *changes, const Samples *tile, const Map *sources,
                         const Samples *excerpt) {
    for (int y = 0; y < excerpt->height; y++) {
        for (int x = 0; x < excerpt->width; x++) {
            uint8_t *source = map_at(sources, y, x);
            if (*source >= changes->source_count) {
                return fail(job, LACUNA_DAMAGED, "a tile copies by a move that it does not list");
            }
            Move move = changes->moves[*source];
            int row = clamp32(changes->rows.places[y] + move.down, 0, tile->height - 1);
            int column = clamp32(changes->columns.places[x] + move.right, 0, tile->width - 1);
            memcpy(sample_place(excerpt, y, x, 0), sample_place(tile, row, column, 0),
                   (size_t)tile->pixel_bytes);
            *source = *source == FRESH_SOURCE;
        }
    }
    return true;
}

/* Turns the earlier frame's `tile` into this one's. After a failure it is as it was. */
static bool apply_changes(Job *job, Bytes payload, const Header *header, Samples tile) {
    Changes changes = {0};
    if (!payload.size || !unpack_changes(job, payload, &tile, &changes)) {
        return !has_failed(job);
    }
    int height = changes.rows.count, width = changes.columns.count;
    Samples excerpt = new_samples(job, height, width, tile.channels, tile.sample_bytes);
    Samples sources = new_samples(job, height, width, 1, 1);
    Map fresh = {sources.data, height, width};
    if (has_failed(job) ||
        (changes.sources.size && !decode_pixels(job, changes.sources, &(Map){0}, sources)) ||
        !copy_excerpt(job, &changes, &tile, &fresh, &excerpt) ||
        (holds_value(&fresh, 1) &&
         !decode_layers(job, changes.layers, header->sample_kind, &fresh, true, excerpt))) {
        return false;
    }
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            memcpy(sample_place(&tile, changes.rows.places[y], changes.columns.places[x], 0),
                   sample_place(&excerpt, y, x, 0), (size_t)tile.pixel_bytes);
        }
    }
    return true;
}

#endif
