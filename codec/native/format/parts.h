/* A plain tile's section, or a layer: a bit for each part that is there, then those parts. */
#ifndef LACUNA_FORMAT_PARTS_H
#define LACUNA_FORMAT_PARTS_H

#include "bitstream/fields.h"

/* In the order of their bits. A later release adds names at the end. */
enum {
    TREE_PART,
    SEAMS_PART,
    FINISHING_PART,
    DETAIL_PART,
    EDGES_PART,
    SEEDS_PART,
    PIXELS_PART,
    ALPHA_PART,
    NO_DATA_PART,
    PAINTER_PART,
    TAPS_PART,
    PARTS
};

static const char *const PART_NAMES[PARTS] = {"tree",    "seams",   "finishing", "detail",
                                              "edges",   "seeds",   "pixels",    "alpha",
                                              "no_data", "painter", "taps"};

typedef Bytes Parts[PARTS];

static bool unpack_named_parts(Job *job, Bytes payload, const char *const *names, int count,
                               Bytes *parts) {
    Fields fields = read_fields(job, payload, "a tile");
    uint64_t present = take_number(&fields, "its list of parts", 1, ANY_NUMBER);
    if (present >> count) {
        return fail(job, LACUNA_UNSUPPORTED,
                    "a tile needs part %d, which this release does not know",
                    floor_log2((int64_t)present));
    }
    for (int part = 0; part < count; part++, present >>= 1) {
        parts[part] = present == 1  ? fields.rest
                      : present & 1 ? take_string(&fields, names[part])
                                    : (Bytes){0};
    }
    return !has_failed(job);
}

static bool unpack_parts(Job *job, Bytes payload, Parts parts) {
    return unpack_named_parts(job, payload, PART_NAMES, PARTS, parts);
}

static bool require_part(Job *job, const Parts parts, int part) {
    return parts[part].data || fail(job, LACUNA_DAMAGED, "a tile lacks its %s", PART_NAMES[part]);
}

#endif
