/* The picture as the scan sees it: one integer a pixel, 16 bits a channel, inside a margin. */
#ifndef LACUNA_FORMAT_PIXELS_NEIGHBOURHOOD_H
#define LACUNA_FORMAT_PIXELS_NEIGHBOURHOOD_H

#include "format/pixels/profiles.h"
#include "planes.h"

enum {
    SCAN_MARGIN = 4,
    CHANNEL_BITS = 16,
    NEIGHBOURS = 32,
    MISSED = -1, /* in place of a pixel or a sample that a stage did not find */
    MOST_REJECTED = 16,
};

enum { W, N, NW, NE, WW, NN, WWN, NNW, NNE };

/* Down and right, nearest first. */
static const int NEIGHBOUR_STEPS[NEIGHBOURS][2] = {
    {0, -1}, {-1, 0},  {-1, -1}, {-1, 1},  {0, -2},  {-2, 0}, {-1, -2}, {-2, -1},
    {-2, 1}, {-1, 2},  {-2, -2}, {-2, 2},  {0, -3},  {-3, 0}, {-1, -3}, {-3, -1},
    {-3, 1}, {-1, 3},  {-2, -3}, {-3, -2}, {-3, 2},  {-2, 3}, {0, -4},  {-1, 4},
    {-4, 0}, {-1, -4}, {-4, -1}, {-4, 1},  {-3, -3}, {-3, 3}, {-2, -4}, {-2, 4},
};

typedef int64_t Pixel; /* below 2^48 */

/* What all stages know of the picture, and of the pixel that is being read. */
typedef struct {
    Pixel near[NEIGHBOURS];
    Pixel rejected[MOST_REJECTED]; /* colours that the pixel is known not to have */
    Pixel matched;                 /* the colour that the followed match gives */
    Pixel guide;                   /* its colour here */
    Pixel *canvas;
    int to_guide;        /* back along the canvas; 0 without a guide, and in the guide itself */
    int guide_shape;     /* which of its neighbours equal it, and which equal ours */
    int32_t guide_error; /* how far W and N are from its own */
    int stride, channels;
    int x, y, at; /* `at` counts along the canvas */
    int rejections;
    int32_t tops[MOST_PLANES], bound;
    bool is_graphic, is_guided;
    Profile profile;
} Site;

INLINED int32_t channel_of(Pixel pixel, int channel) {
    return (int32_t)((pixel >> (CHANNEL_BITS * channel)) & 0xFFFF);
}

INLINED Pixel neighbour_of(const Site *site, int number) {
    const int *step = NEIGHBOUR_STEPS[number];
    return site->canvas[site->at + step[0] * site->stride + step[1]];
}

/* Compares the guide's neighbourhood with `site->near`. */
static void look_at_guide(Site *site) {
    const Pixel *there = &site->canvas[site->at - site->to_guide];
    site->guide = *there;
    site->guide_shape = site->guide_error = 0;
    UNROLLED for (int i = W; i <= NE; i++) {
        Pixel neighbour = there[NEIGHBOUR_STEPS[i][0] * site->stride + NEIGHBOUR_STEPS[i][1]];
        site->guide_shape = 2 * site->guide_shape + (neighbour == site->guide);
        if (i <= N) {
            site->guide_shape = 2 * site->guide_shape + (neighbour == site->near[i]);
            site->guide_error += abs32(channel_of(neighbour, 0) - channel_of(site->near[i], 0));
        }
    }
}

/* The number of bits in `value`, up to 15. */
INLINED int tier(int64_t value) { return min32(bit_length(value), 15); }

#endif
