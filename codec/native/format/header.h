/* The header: a picture's shape and samples, and how it is cut into tiles. */
#ifndef LACUNA_FORMAT_HEADER_H
#define LACUNA_FORMAT_HEADER_H

#include "bitstream/fields.h"

enum { SMALLEST_TILE = 16, LARGEST_TILE = 4096, NO_VALUE = -1 };

typedef struct {
    uint32_t width, height, tile;
    int channels, colours; /* the colours are the channels that are not alpha */
    int sample_bytes;
    int bits;          /* that the colour samples really use */
    int32_t max_error; /* `NO_VALUE` when lossy */
    int32_t no_data;   /* or `NO_VALUE` */
    bool is_grey;      /* red, green and blue are equal, and are coded once */
} Header;

static inline uint64_t tiles_along(const Header *header, uint32_t side) {
    return ((uint64_t)side + header->tile - 1) / header->tile;
}

static inline uint64_t count_tiles(const Header *header) {
    return tiles_along(header, header->width) * tiles_along(header, header->height);
}

static inline bool unpack_header(Job *job, Bytes payload, Header *header) {
    Fields fields = read_fields(job, payload, "the header");
    header->width = (uint32_t)take_number(&fields, "the width", 1, UINT64_C(1) << 31);
    header->height = (uint32_t)take_number(&fields, "the height", 1, UINT64_C(1) << 31);
    int form = take_int(&fields, "the form", 0, 12);
    header->is_grey = form / 8;
    header->channels = max32(form % 8, 1);
    header->colours = header->channels >= 3 ? 3 : 1;
    if (header->channels > 4 || (header->is_grey && header->colours < 3)) {
        (void)fail(job, LACUNA_DAMAGED, "the header gives a form of picture that does not exist");
    }
    int depth = take_int(&fields, "the depth", 0, 9), values = 1 << (depth ? 16 : 8);
    header->sample_bytes = depth ? 2 : 1;
    header->bits = max32(depth + 7, 8);
    header->tile = (uint32_t)take_int(&fields, "the tile size", SMALLEST_TILE, LARGEST_TILE);
    header->max_error = take_int(&fields, "the bound", 0, values) - 1;
    header->no_data = take_int(&fields, "no-data", 0, values) - 1;
    (void)take_number(&fields, "the removed area", 0,
                      (uint64_t)header->width * header->height / 64);
    return !has_failed(job);
}

#endif
