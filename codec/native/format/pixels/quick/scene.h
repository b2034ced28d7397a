/* What the stages of the quick model of graphics share. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_SCENE_H
#define LACUNA_FORMAT_PIXELS_QUICK_SCENE_H

#include "format/pixels/neighbourhood.h"
#include "format/pixels/quick/counters.h"
#include "format/pixels/quick/streams.h"

enum { BITS_OF_SLOPE = 3, SCENE_SHAPES = 1 << (3 * BITS_OF_SLOPE), RECALLS = 3 };

/* Where each kind of decision's coarse contexts start. */
enum {
    NEAR_CONTEXTS = 0,
    STEP_CONTEXTS = 6 * SCENE_SHAPES,
    RECALL_CONTEXTS = 9 * SCENE_SHAPES,
    RUN_CONTEXTS = 10 * SCENE_SHAPES,
};

/* A pixel's place and contexts. */
typedef struct {
    const Pixel *here, *up, *far_up; /* its column, in its row and the two above */
    Pixel west;
    int shape;       /* the slopes between its four nearest neighbours */
    uint32_t detail; /* those of a wider ring */
    int broken;      /* 1 if it has ended a run, and so differs from its west neighbour */
} Scene;

typedef struct {
    QuickCounters counters;
    int32_t tops[MOST_PLANES];
    int channels;
    uint64_t *memories; /* NULL unless the profile is linked */
    uint32_t memory_mask;
} GraphicModel;

#endif
