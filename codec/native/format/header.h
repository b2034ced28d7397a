/* The header: a picture's shape and samples, and how it is cut into tiles. */
#ifndef LACUNA_FORMAT_HEADER_H
#define LACUNA_FORMAT_HEADER_H

#include "bitstream/fields.h"

enum { SMALLEST_TILE = 16, LARGEST_TILE = 4096, MAX_CHANNELS = 65535, NO_VALUE = -1 };

typedef struct {
    uint32_t width, height, tile;
    int channels, colours; /* the colours are the channels that are not alpha */
    int sample_bytes;
    lacuna_sample_kind sample_kind;
    bool is_layered;   /* then the last four fields are not used */
    bool is_leaning;   /* on an earlier frame */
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

/* The fields that follow the picture's size, with which `header` starts afresh. */
static inline Fields start_header(Job *job, Bytes payload, Header *header) {
    Fields fields = read_fields(job, payload, "the header");
    *header = (Header){.sample_kind = LACUNA_UNSIGNED};
    header->width = (uint32_t)take_number(&fields, "the width", 1, UINT64_C(1) << 31);
    header->height = (uint32_t)take_number(&fields, "the height", 1, UINT64_C(1) << 31);
    return fields;
}

static inline void skip_removed_area(Fields *fields, const Header *header) {
    (void)take_number(fields, "the removed area", 0, (uint64_t)header->width * header->height / 64);
}

static inline bool unpack_header(Job *job, Bytes payload, Header *header) {
    Fields fields = start_header(job, payload, header);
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
    skip_removed_area(&fields, header);
    return !has_failed(job);
}

static inline bool unpack_layered_header(Job *job, Bytes payload, Header *header) {
    enum { BANDS = 1, HAS_BOUND = 2, HAS_NO_DATA = 4, SIZES_OF_A_KIND = 3 };
    Fields fields = start_header(job, payload, header);
    header->is_layered = true;
    header->channels = max32(take_int(&fields, "the channels", 0, MAX_CHANNELS), 1);
    int type = take_int(&fields, "the sample type", 0, 3 * SIZES_OF_A_KIND - 1);
    header->sample_kind = (lacuna_sample_kind)(type / SIZES_OF_A_KIND);
    header->sample_bytes = (header->sample_kind == LACUNA_FLOAT ? 2 : 1)
                           << (type % SIZES_OF_A_KIND);
    header->tile = (uint32_t)take_int(&fields, "the tile size", SMALLEST_TILE, LARGEST_TILE);
    skip_removed_area(&fields, header);
    int flags = take_int(&fields, "its flags", 0, BANDS | HAS_BOUND | HAS_NO_DATA);
    bool has_alpha = !(flags & BANDS) && (header->channels == 2 || header->channels == 4);
    header->colours = header->channels - has_alpha;
    if (flags & HAS_BOUND) {
        (void)take_real(&fields, "the bound");
    }
    if (flags & HAS_NO_DATA) {
        (void)take_real(&fields, "no-data");
    }
    return !has_failed(job);
}

#endif
