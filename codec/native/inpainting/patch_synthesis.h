/* Patch-wise texture synthesis without seams, on planes of whole patches.
 *
 * The hole is peeled block by block from its rim, furthest from the edges first. Each block copies
 * the nearby patch that best matches its surroundings, plus a membrane that closes the seam.
 */
#ifndef LACUNA_INPAINTING_PATCH_SYNTHESIS_H
#define LACUNA_INPAINTING_PATCH_SYNTHESIS_H

#include "inpainting/edge_based.h"

enum {
    PATCH = 8,
    PATCH_RIM = 4, /* pixels around a block that are compared */
    PATCH_WINDOW = PATCH + 2 * PATCH_RIM,
    PATCH_MARGIN = 24, /* whole blocks, enough for any window that is looked at */
    SYNTHESIS_LIMIT = 1 << 20,
};

/* A pixel is trusted if it is inside the picture, settled, and not close to a wall. */
enum { UNTRUSTED, TRUSTED, UNSETTLED };

typedef struct {
    int y, x;      /* on the canvas */
    int depth;     /* the city-block distance to a block that needs no synthesis */
    int clearance; /* its least distance to the walls; 0 in the margin */
    bool is_pending;
} PatchBlock;

/* All with a margin of `PATCH_MARGIN`. */
typedef struct {
    Planes planes;
    Map states;
    PatchBlock *blocks;
    int rows, columns; /* of blocks */
} PatchCanvas;

/* The pixels around a block that a match compares, as steps from its first pixel. */
typedef struct {
    int32_t steps[PATCH_WINDOW * PATCH_WINDOW], values[PATCH_WINDOW * PATCH_WINDOW];
    int count;
} Probes;

INLINED PatchBlock *block_at(const PatchCanvas *canvas, int y, int x) {
    return &canvas->blocks[(y >> 3) * canvas->columns + (x >> 3)];
}

static void list_probes(const PatchCanvas *canvas, int y, int x, Probes *probes) {
    probes->count = 0;
    for (int i = -PATCH_RIM; i < PATCH + PATCH_RIM; i++) {
        for (int j = -PATCH_RIM; j < PATCH + PATCH_RIM; j++) {
            int state = *map_at(&canvas->states, y + i, x + j);
            if (state == UNSETTLED ? (i & 3) == 1 && (j & 3) == 1
                                   : state == TRUSTED && !((i + j) & 1)) {
                probes->steps[probes->count] = i * canvas->planes.width + j;
                probes->values[probes->count++] = plane_row(&canvas->planes, 0, y + i)[x + j];
            }
        }
    }
}

static bool may_be_source(const PatchCanvas *canvas, int y, int x) {
    bool is_usable = true;
    UNROLLED for (int corner = 0; corner < 4; corner++) {
        const PatchBlock *block =
            block_at(canvas, y + corner / 2 * (PATCH - 1), x + corner % 2 * (PATCH - 1));
        is_usable &= block->clearance > 0 && !block->is_pending;
    }
    return is_usable;
}

/* The means do not count. */
static uint64_t patch_mismatch(const Probes *probes, const int32_t *source) {
    uint64_t total = 0, squares = 0;
    for (int i = 0; i < probes->count; i++) {
        uint64_t difference = (uint64_t)((int64_t)probes->values[i] - source[probes->steps[i]]);
        total += difference;
        squares += difference * difference;
    }
    return squares * (uint64_t)probes->count - total * total;
}

/* Searches every second offset, then around the best. With no source it returns the block. */
static Point find_source(const PatchCanvas *canvas, const PatchBlock *block) {
    enum { REACH = 16 };
    Probes probes;
    list_probes(canvas, block->y, block->x, &probes);
    Point best = {(int16_t)block->y, (int16_t)block->x};
    uint64_t least = UINT64_MAX;
    for (int step = 2; step > 0; step--) {
        Point centre = best;
        int reach = step > 1 ? REACH : 1;
        for (int y = centre.y - reach; y <= centre.y + reach; y += step) {
            for (int x = centre.x - reach; x <= centre.x + reach; x += step) {
                const int32_t *source = plane_row(&canvas->planes, 0, y) + x;
                uint64_t mismatch =
                    may_be_source(canvas, y, x) ? patch_mismatch(&probes, source) : least;
                if (mismatch < least) {
                    least = mismatch;
                    best = (Point){(int16_t)y, (int16_t)x};
                }
            }
        }
    }
    return best;
}

/* Copies a patch, bent so that it meets the settled pixels in and around the block. */
static void paste_patch(const PatchCanvas *canvas, int plane, const PatchBlock *block, Point from) {
    enum { SIDE = PATCH + 2, SETTLED_WEIGHT = 16, SWEEPS = 6 };
    int stride = canvas->planes.width;
    const uint8_t *states = map_at(&canvas->states, block->y - 1, block->x - 1);
    const int32_t *source = plane_row(&canvas->planes, plane, from.y - 1) + from.x - 1;
    int32_t *target = plane_row(&canvas->planes, plane, block->y - 1) + block->x - 1;
    int64_t membrane[SIDE][SIDE], total = 0, weights = 0;
    for (int i = 0; i < SIDE * SIDE; i++) {
        int at = i / SIDE * stride + i % SIDE;
        int weight = states[at] == TRUSTED ? SETTLED_WEIGHT : states[at] == UNSETTLED;
        membrane[i / SIDE][i % SIDE] = (int64_t)target[at] - source[at];
        total += weight * membrane[i / SIDE][i % SIDE];
        weights += weight;
    }
    int64_t level = floor_divide(total, max64(weights, 1));
    for (int i = 0; i < SIDE * SIDE; i++) {
        if (states[i / SIDE * stride + i % SIDE] != TRUSTED) {
            membrane[i / SIDE][i % SIDE] = level;
        }
    }
    for (int sweep = 1; sweep <= SWEEPS; sweep++) {
        for (int i = 1; i <= PATCH; i++) {
            for (int j = 1, at = i * stride + 1; j <= PATCH; j++, at++) {
                if (states[at] != UNSETTLED) {
                    continue;
                }
                int64_t around = membrane[i - 1][j] + membrane[i + 1][j] + membrane[i][j + 1];
                membrane[i][j] = round_shift(around + membrane[i][j - 1], 2);
                if (sweep == SWEEPS) {
                    target[at] = within(source[at] + membrane[i][j], SYNTHESIS_LIMIT);
                }
            }
        }
    }
}

static void mark_blocks(const PatchCanvas *canvas, const Map *hole, const Map *distance) {
    int count = canvas->rows * canvas->columns;
    for (int i = 0; i < count; i++) {
        PatchBlock *block = &canvas->blocks[i];
        *block = (PatchBlock){
            .y = i / canvas->columns * PATCH, .x = i % canvas->columns * PATCH, .depth = count};
        int top = block->y - PATCH_MARGIN, left = block->x - PATCH_MARGIN;
        if (top < 0 || top >= hole->height || left < 0 || left >= hole->width) {
            continue;
        }
        block->clearance = FAR;
        for (int at = 0; at < PATCH * PATCH; at++) {
            int y = top + at / PATCH, x = left + at % PATCH, away = *map_at(distance, y, x);
            bool is_open = *map_at(hole, y, x) && away > INFLUENCE;
            *map_at(&canvas->states, y + PATCH_MARGIN, x + PATCH_MARGIN) = is_open ? UNSETTLED
                                                                           : away >= INFLUENCE
                                                                               ? TRUSTED
                                                                               : UNTRUSTED;
            block->clearance = min32(block->clearance, away);
            block->is_pending |= is_open;
        }
        block->depth = block->is_pending ? count : 0;
    }
    for (int sense = 1; sense >= -1; sense -= 2) {
        for (int step = 0; step < count; step++) {
            PatchBlock *block = &canvas->blocks[sense > 0 ? step : count - 1 - step];
            if (block->is_pending) {
                int nearest = min32(block[-sense].depth, block[-sense * canvas->columns].depth);
                block->depth = min32(block->depth, nearest + 1);
            }
        }
    }
}

static int compare_blocks(const void *first, const void *second) {
    const PatchBlock *a = first, *b = second;
    if (a->depth != b->depth || a->clearance != b->clearance) {
        return a->depth != b->depth ? a->depth - b->depth : b->clearance - a->clearance;
    }
    return a->y != b->y ? a->y - b->y : a->x - b->x;
}

/* Gives texture to the hole beyond `INFLUENCE`, where `planes` hold a smooth guess. */
static bool synthesise_patches(Job *job, const Planes *planes, const Map *hole,
                               const Map *distance) {
    PatchCanvas canvas = {.planes = pad_planes(job, planes, PATCH_MARGIN)};
    canvas.rows = canvas.planes.height / PATCH;
    canvas.columns = canvas.planes.width / PATCH;
    canvas.states = new_map(job, canvas.planes.height, canvas.planes.width);
    canvas.blocks = allocate(job, PatchBlock, canvas.rows * canvas.columns);
    PatchBlock *queue = allocate(job, PatchBlock, canvas.rows * canvas.columns);
    if (has_failed(job)) {
        return false;
    }
    mark_blocks(&canvas, hole, distance);
    int count = 0;
    for (int i = 0; i < canvas.rows * canvas.columns; i++) {
        queue[count] = canvas.blocks[i];
        count += canvas.blocks[i].is_pending;
    }
    qsort(queue, (size_t)count, sizeof *queue, compare_blocks);
    for (int i = 0; i < count && (i % 256 || checkpoint(job)); i++) {
        const PatchBlock *block = &queue[i];
        Point source = find_source(&canvas, block);
        for (int plane = 0; plane < planes->count; plane++) {
            paste_patch(&canvas, plane, block, source);
        }
        for (int at = 0; at < PATCH * PATCH; at++) {
            uint8_t *state = map_at(&canvas.states, block->y + at / PATCH, block->x + at % PATCH);
            *state = *state == UNSETTLED ? TRUSTED : *state;
        }
        block_at(&canvas, block->y, block->x)->is_pending = false;
    }
    crop_planes(&canvas.planes, PATCH_MARGIN, planes);
    return !has_failed(job);
}

/* Fills the hole: edge-based inpainting near the walls, then patch synthesis of the rest. If all is
 * hole, diffusion leaves zeros, and nothing after it changes them. */
static bool restore(Job *job, const Planes *planes, const Map *hole, const Map *walls) {
    Map distance = new_map(job, hole->height, hole->width);
    if (!distance.values) {
        return false;
    }
    measure_wall_distance(walls, &distance);
    return inpaint_along_edges(job, planes, hole, walls, &distance) &&
           synthesise_patches(job, planes, hole, &distance);
}

#endif
