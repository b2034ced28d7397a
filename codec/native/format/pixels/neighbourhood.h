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
    Pixel *canvas;
    int stride, channels;
    int x, y, at; /* `at` counts along the canvas */
    int rejections;
    int32_t tops[MOST_PLANES], bound;
    bool is_graphic;
    Profile profile;
} Site;

INLINED int32_t channel_of(Pixel pixel, int channel) {
    return (int32_t)((pixel >> (CHANNEL_BITS * channel)) & 0xFFFF);
}

INLINED Pixel neighbour_of(const Site *site, int number) {
    const int *step = NEIGHBOUR_STEPS[number];
    return site->canvas[site->at + step[0] * site->stride + step[1]];
}

/* The number of bits in `value`, up to 15. */
INLINED int tier(int64_t value) { return min32(bit_length(value), 15); }

#endif
