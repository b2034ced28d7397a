/* The kinds of picture that stages hand on: planes of working values, maps, and samples. */
#ifndef LACUNA_PLANES_H
#define LACUNA_PLANES_H

#include "job.h"

enum {
    MOST_PLANES = 3,
    VALUE_LIMIT = (1 << 19) - 1,
    PLANE_MARGIN = 32, /* spare values on the right of each row, for vectors to run into */
};

/* Sides are at most 4096, so a count of pixels, margins included, fits an int. */
typedef struct {
    int32_t *values;
    int count, height, width;
    ptrdiff_t stride;
} Planes;

/* One byte a pixel, with no margin. */
typedef struct {
    uint8_t *values;
    int height, width;
} Map;

/* A view of some channels of a picture whose channels are interleaved. */
typedef struct {
    uint8_t *data;
    int height, width, channels;
    int sample_bytes, pixel_bytes;
    size_t stride;
} Samples;

static inline Planes new_planes(Job *job, int count, int height, int width) {
    ptrdiff_t stride = width + PLANE_MARGIN;
    return (Planes){allocate(job, int32_t, stride * height * count), count, height, width, stride};
}

INLINED int32_t *plane_row(const Planes *planes, int plane, int y) {
    return planes->values + ((ptrdiff_t)plane * planes->height + y) * planes->stride;
}

static inline Planes one_plane(const Planes *planes, int plane) {
    return (Planes){plane_row(planes, plane, 0), 1, planes->height, planes->width, planes->stride};
}

/* A copy whose outermost values repeat `margin` times on all sides. Its stride is its width. */
static inline Planes pad_planes(Job *job, const Planes *planes, int margin) {
    int height = planes->height + 2 * margin, width = planes->width + 2 * margin;
    int32_t *values = allocate(job, int32_t, planes->count * height * width);
    Planes padded = {values, planes->count, height, width, width};
    for (int row = 0; values && row < planes->count * height; row++) {
        int y = clamp32(row % height - margin, 0, planes->height - 1);
        const int32_t *source = plane_row(planes, row / height, y);
        int32_t *target = plane_row(&padded, 0, row);
        memcpy(&target[margin], source, (size_t)planes->width * sizeof *source);
        for (int x = 0; x < margin; x++) {
            target[x] = source[0];
            target[width - 1 - x] = source[planes->width - 1];
        }
    }
    return padded;
}

/* The reverse, into `planes`. */
static inline void crop_planes(const Planes *padded, int margin, const Planes *planes) {
    for (int plane = 0; plane < planes->count; plane++) {
        for (int y = 0; y < planes->height; y++) {
            memcpy(plane_row(planes, plane, y), plane_row(padded, plane, y + margin) + margin,
                   (size_t)planes->width * sizeof(int32_t));
        }
    }
}

static inline Map new_map(Job *job, int height, int width) {
    return (Map){allocate(job, uint8_t, height * width), height, width};
}

INLINED uint8_t *map_at(const Map *map, int y, int x) { return &map->values[y * map->width + x]; }

static inline bool holds_value(const Map *map, uint8_t value) {
    return memchr(map->values, value, (size_t)map->height * (size_t)map->width);
}

static inline Samples new_samples(Job *job, int height, int width, int channels, int sample_bytes) {
    int pixel_bytes = channels * sample_bytes;
    size_t stride = (size_t)width * (size_t)pixel_bytes;
    uint8_t *data = allocate(job, uint8_t, (uint64_t)stride * (uint64_t)height);
    return (Samples){data, height, width, channels, sample_bytes, pixel_bytes, stride};
}

static inline Samples some_channels(Samples samples, int first, int count) {
    samples.data += (ptrdiff_t)first * samples.sample_bytes;
    samples.channels = count;
    return samples;
}

INLINED uint8_t *sample_place(const Samples *samples, int y, int x, int channel) {
    ptrdiff_t along = (ptrdiff_t)x * samples->pixel_bytes;
    return samples->data + (size_t)y * samples->stride + along +
           (ptrdiff_t)channel * samples->sample_bytes;
}

/* This and the rest are for unsigned samples of one or two bytes. */
INLINED int32_t largest_sample(const Samples *samples) {
    return samples->sample_bytes == 1 ? UINT8_MAX : UINT16_MAX;
}

INLINED int32_t get_sample(const Samples *samples, int y, int x, int channel) {
    const uint8_t *place = sample_place(samples, y, x, channel);
    if (samples->sample_bytes == 1) {
        return *place;
    }
    uint16_t value;
    memcpy(&value, place, sizeof value);
    return value;
}

INLINED void set_sample(const Samples *samples, int y, int x, int channel, int32_t value) {
    uint8_t *place = sample_place(samples, y, x, channel);
    if (samples->sample_bytes == 1) {
        *place = (uint8_t)value;
    } else {
        memcpy(place, &(uint16_t){(uint16_t)value}, sizeof(uint16_t));
    }
}

static inline void set_sample_row(Samples samples, int y, int channel, const int32_t *values) {
    for (int x = 0; x < samples.width; x++) {
        set_sample(&samples, y, x, channel, values[x]);
    }
}

static inline void clear_samples(Samples samples) {
    for (int y = 0; y < samples.height; y++) {
        for (int x = 0; x < samples.width; x++) {
            memset(sample_place(&samples, y, x, 0), 0,
                   (size_t)samples.channels * (size_t)samples.sample_bytes);
        }
    }
}

#endif
