/* Text and icons repeat: a pixel is often what followed the same neighbours last time. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_RECALL_H
#define LACUNA_FORMAT_PIXELS_QUICK_RECALL_H

#include "format/pixels/quick/scene.h"

/* A memory is a pixel, above a check of its neighbours, above how often it has been right. */
enum {
    TRUST_BITS = 2,
    MOST_TRUST = (1 << TRUST_BITS) - 1,
    MEMORY_CHECK_BITS = 12,
    MEMORY_CHECK = (1 << MEMORY_CHECK_BITS) - 1,
};

typedef struct {
    uint32_t keys[RECALLS]; /* hashes of the pixel's neighbours, the most first */
    Pixel wrong[RECALLS];   /* the colours that they gave in vain, or MISSED */
} Recall;

static void start_memories(Job *job, GraphicModel *model, int pixels) {
    int bits = clamp32(bit_length(pixels) - 3, 12, 18);
    model->memories = allocate(job, uint64_t, 1 << bits);
    model->memory_mask = (1U << bits) - 1;
}

/* The sum of each pixel times the next power of `SCRAMBLE`. */
INLINED uint64_t hash_of_pixels(const Pixel *pixels, int count) {
    uint64_t sum = 0, factor = 1;
    UNROLLED
    for (int i = 0; i < count; i++) {
        factor *= SCRAMBLE;
        sum += (uint64_t)pixels[i] * factor;
    }
    return sum;
}

INLINED uint32_t memory_key(uint64_t sum) {
    return (uint32_t)(((sum ^ (sum >> 32)) * SCRAMBLE) >> 32);
}

INLINED Recall start_recall(const Scene *scene) {
    enum { WINDOW = 8 };
    const Pixel *here = scene->here, *up = scene->up, *far_up = scene->far_up;
    Pixel near[] = {scene->west + 1, up[0], up[-1] + 1, up[1], here[-2], far_up[0]},
          columns[WINDOW];
    UNROLLED
    for (int i = 0; i < WINDOW; i++) {
        columns[i] = up[i - 3] + (far_up[i - 3] << 8);
    }
    uint64_t two = hash_of_pixels(near, 2), six = hash_of_pixels(near, LENGTH(near));
    uint64_t many = (six + (uint64_t)here[-3]) * SCRAMBLE + hash_of_pixels(columns, WINDOW);
    return (Recall){{memory_key(many), memory_key(six), memory_key(two)}, {MISSED, MISSED, MISSED}};
}

/* Whether no memory has put `candidate` forward in vain. `recall` is NULL where there are none. */
INLINED bool is_open(const Recall *recall, Pixel candidate) {
    return !recall || (recall->wrong[0] != candidate && recall->wrong[1] != candidate &&
                       recall->wrong[2] != candidate);
}

INLINED uint64_t *memory_at(const GraphicModel *model, uint32_t key) {
    return &model->memories[(key >> MEMORY_CHECK_BITS) & model->memory_mask];
}

/* Keeps `pixel` under the first `count` keys. */
INLINED void remember_pixel(GraphicModel *model, const Recall *recall, Pixel pixel, int count) {
    for (int rank = 0; rank < count; rank++) {
        uint32_t key = recall->keys[rank];
        uint64_t memory = (((uint64_t)pixel << MEMORY_CHECK_BITS) | (key & MEMORY_CHECK))
                          << TRUST_BITS;
        uint64_t *slot = memory_at(model, key);
        uint64_t trust = *slot ^ memory; /* larger if the slot holds something else */
        *slot = memory | (trust > MOST_TRUST ? 0 : trust + (trust < MOST_TRUST));
    }
}

/* The pixel if a memory holds it, else MISSED. */
INLINED Pixel read_recalled(Coder *coder, GraphicModel *model, const Scene *scene, Recall *recall) {
    int tries = 3 * scene->broken;
    UNROLLED
    for (int rank = 0; rank < RECALLS; rank++) {
        uint64_t memory = *memory_at(model, recall->keys[rank]);
        Pixel candidate = (Pixel)(memory >> (TRUST_BITS + MEMORY_CHECK_BITS));
        if ((((memory >> TRUST_BITS) ^ recall->keys[rank]) & MEMORY_CHECK) ||
            !is_open(recall, candidate) || (scene->broken && candidate == scene->west)) {
            continue;
        }
        int likeness = (candidate == scene->west) + 2 * (candidate == scene->up[0]) +
                       4 * (candidate == scene->up[1]);
        int coarse = ((4 * rank + (int)(memory & MOST_TRUST)) * 8 + likeness) * 4 + tries;
        if (read_counted(coder, &model->counters, RECALL_CONTEXTS + coarse,
                         (uint64_t)scene->shape)) {
            remember_pixel(model, recall, candidate, rank + 1);
            return candidate;
        }
        recall->wrong[rank] = candidate;
        tries += tries < 2;
    }
    return MISSED;
}

#endif
