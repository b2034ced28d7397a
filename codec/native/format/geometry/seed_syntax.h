/* How roots and seeds are read. */
#ifndef LACUNA_FORMAT_GEOMETRY_SEED_SYNTAX_H
#define LACUNA_FORMAT_GEOMETRY_SEED_SYNTAX_H

#include "bitstream/feature_model.h"
#include "format/geometry/pyramid.h"

enum { PALETTE_SIZE = 64, FRESH = -1, SEED_SCALE_BIAS = 6 };
enum { SEED_IS_NONZERO, SEED_IS_NEGATIVE, SEED_IS_WIDER, ROOT_IS_REUSED = 15 };

/* A feature is a number within `SLOT_SPREAD` of zero in a slot. Seeds fill the first slots. */
enum {
    SLOT_SPREAD = 12,
    KIND_SLOT = 0,
    SEED_SLOTS = 14,
    ROOT_AREA_SLOT = SEED_SLOTS,
    ROOT_SCALE_SLOT,
    ROOT_RUN_SLOT
};

/* A closed region. */
typedef struct {
    int32_t area;
    int depth, cell;
    int32_t values[MOST_PLANES];
} Root;

/* Earlier roots whose value a root may take. */
typedef struct {
    int roots[PALETTE_SIZE];
    int filled;
} Palette;

/* One level with seeds. A cell's columns are each plane's value, then each plane's echo of the next
 * coarser level's seeds, then the activity of all coarser seeds. */
typedef struct {
    const Level *level;
    int planes, columns;
    const int32_t *steps; /* by cell; 0 where no seed may lie */
    int32_t *seeds;       /* by cell and plane */
} Field;

INLINED void add_slot(FeatureModel *model, int slot, int64_t value) {
    add_feature(model, slot * (2 * SLOT_SPREAD + 1) + SLOT_SPREAD + within(value, SLOT_SPREAD));
}

static void prepare_number(FeatureModel *model, int kind, int first, int second) {
    const int64_t contexts[] = {kind, 16 * kind + first, 16 * kind + second,
                                256 * kind + 16 * first + second};
    evaluate(model);
    memcpy(model->contexts, contexts, sizeof contexts);
}

/* Within 2^25. */
static int32_t read_seed_number(FeatureModel *model) {
    enum { WIDEST = 24 };
    if (!read_decision(model, SEED_IS_NONZERO)) {
        return 0;
    }
    int is_negative = read_decision(model, SEED_IS_NEGATIVE), width = 0;
    while (width < WIDEST &&
           read_decision(model, min32(SEED_IS_WIDER + width, ROOT_IS_REUSED - 1))) {
        width++;
    }
    int32_t size = (1 << width) + read_raw(&model->coder, width);
    return is_negative ? -size : size;
}

/* Puts a root just read second in the palette, or first if it picked one of the first two. */
static void promote(Palette *palette, int pick, int root) {
    if (pick == FRESH) {
        palette->filled = min32(palette->filled + 1, PALETTE_SIZE);
    }
    int vacated = pick == FRESH ? palette->filled - 1 : pick;
    int front = pick == 0 || pick == 1 ? 0 : min32(vacated, 1);
    for (int place = vacated; place > front; place--) {
        palette->roots[place] = palette->roots[place - 1];
    }
    palette->roots[front] = root;
}

static void add_root_features(FeatureModel *model, int kind, int area_bits, int run,
                              int jump_bits) {
    add_slot(model, KIND_SLOT, kind);
    add_slot(model, ROOT_AREA_SLOT, area_bits - SLOT_SPREAD);
    add_slot(model, ROOT_RUN_SLOT, run - SLOT_SPREAD);
    add_slot(model, ROOT_SCALE_SLOT, jump_bits);
}

/* Reads each root's values, the largest first. */
static bool read_roots(Job *job, FeatureModel *model, Root *roots, int count, int planes,
                       int scale) {
    Palette palette = {.filled = 0};
    int64_t jump = 0;
    for (int number = 0, latest_fresh = 0, run = 0; number < count; number++) {
        Root *root = &roots[number];
        int area_bits = bit_length(root->area), pick = FRESH;
        int shift = max32(scale + SEED_SCALE_BIAS - area_bits + 1, 0) / 2;
        int jump_bits = number ? bit_length(jump >> shift) - 4 : -SLOT_SPREAD;
        if (number) {
            add_root_features(model, -1, area_bits, run, jump_bits);
            prepare_number(model, -1, run, min32(area_bits, 15));
            pick = read_decision(model, ROOT_IS_REUSED) ? abs32(read_seed_number(model)) : FRESH;
        }
        if (pick >= palette.filled) {
            return fail(job, LACUNA_DAMAGED,
                        "a region takes its value from one that is not yet known");
        }
        if (pick != FRESH) {
            memcpy(root->values, roots[palette.roots[pick]].values, sizeof root->values);
        }
        for (int plane = 0; pick == FRESH && plane < planes; plane++) {
            add_root_features(model, -2 - min32(plane, 1), area_bits, run, jump_bits);
            prepare_number(model, -2 - plane, 0, 0);
            int32_t before = roots[latest_fresh].values[plane] >> shift,
                    change = read_seed_number(model);
            root->values[plane] = within((before + change) * power_of_two(shift), CELL_VALUE_LIMIT);
            jump = plane ? jump : (jump + abs32(change) * power_of_two(shift)) >> 1;
        }
        latest_fresh = pick == FRESH ? number : latest_fresh;
        run = ((run << 2) | min32(pick + 1, 3)) & 15;
        promote(&palette, pick, number);
    }
    return true;
}

INLINED int signed_magnitude(int64_t value, int64_t unit) {
    return bit_length(abs64(value) / unit) * (value > 0 ? 1 : -1);
}

/* `earlier` is the cell's last seed that is not zero, and `density` the running share of cells that
 * have one, of 65536. */
static int32_t read_seed(FeatureModel *model, const Field *field, int cell, int plane,
                         int32_t earlier, int32_t density) {
    const Cells *cells = field->level->cells;
    const int32_t *values = field->level->values, *own = &values[cell * field->columns];
    int64_t contact = 0, curvature = 0, slope = 0, near = 0, near_count = 0, far = 0, far_count = 0;
    FOR_EACH_LINK (link, cells, cell) {
        int64_t rise = (int64_t)link->contact *
                       (values[link->neighbour * field->columns + plane] - own[plane]);
        int32_t seed = field->seeds[link->neighbour * field->planes + plane];
        contact += link->contact;
        curvature += rise;
        slope += abs64(rise);
        near += seed;
        near_count += seed != 0;
        FOR_EACH_LINK (onward, cells, link->neighbour) {
            seed = field->seeds[onward->neighbour * field->planes + plane];
            far += seed;
            far_count += seed != 0;
        }
    }
    int depth = field->level->depth, busy = bit_length(own[2 * field->planes]);
    int64_t unit = (int64_t)field->steps[cell] << depth;
    const int64_t observed[SEED_SLOTS] = {
        min32(plane, 1),
        depth,
        (field->level->shapes[cell].area << 3) >> (2 * depth),
        (contact << 1) >> depth,
        busy,
        signed_magnitude(own[field->planes + plane], 16),
        signed_magnitude(16 * curvature, unit),
        bit_length(16 * slope / unit),
        signed_magnitude(near, 1),
        near_count,
        signed_magnitude(far, 1),
        far_count,
        signed_magnitude(earlier, 1),
        bit_length(density >> 4),
    };
    for (int slot = 0; slot < SEED_SLOTS; slot++) {
        add_slot(model, slot, observed[slot]);
    }
    prepare_number(model, plane, depth, min32(busy, 4) + 5 * (earlier != 0));
    return read_seed_number(model);
}

static bool read_seeds(Job *job, FeatureModel *model, const Field *field) {
    enum { DENSITY_SHIFT = 7, CELLS_BETWEEN_CHECKPOINTS = 1 << 14 };
    int32_t density = 0;
    for (int cell = 0; cell < field->level->cells->count; cell++) {
        if (cell % CELLS_BETWEEN_CHECKPOINTS == 0 && !checkpoint(job)) {
            return false;
        }
        if (!field->steps[cell]) {
            continue;
        }
        int32_t earlier = 0;
        for (int plane = 0; plane < field->planes; plane++) {
            int32_t seed = read_seed(model, field, cell, plane, earlier, density);
            field->seeds[cell * field->planes + plane] = seed;
            earlier = seed ? seed : earlier;
        }
        density += ((earlier ? 1 << 16 : 0) - density) >> DENSITY_SHIFT;
    }
    return true;
}

#endif
