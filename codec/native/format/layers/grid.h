/* From a layer's codes to its samples.
 *
 * A sample's ordinal is its place among all the values of its type: an integer is its own, and
 * floats are counted outward from 0 for +0.0 and from -1 for -0.0. So every bit pattern has one.
 */
#ifndef LACUNA_FORMAT_LAYERS_GRID_H
#define LACUNA_FORMAT_LAYERS_GRID_H

#include <float.h>

#include "format/layers/numbers.h"

enum { ORDINAL_SCALE, LINEAR_SCALE, TABLED_SCALE }; /* what a grid's points stand for */

/* A code names the point `origin + code * stride`. */
typedef struct {
    lacuna_sample_kind sample_kind;
    int sample_bytes;
    int scale;
    uint64_t origin, stride;
    int spare; /* the low bits of a float that are always zero, which ordinals then leave out */
    double unit;
    List table; /* of ordinals */
} CodeGrid;

/* Sets all but the type of the samples, which `grid` holds already. */
static bool unpack_grid(Job *job, Bytes part, int longest_table, CodeGrid *grid) {
    Fields fields = read_fields(job, part, "a grid");
    bool is_float = grid->sample_kind == LACUNA_FLOAT;
    grid->scale = take_int(&fields, "its scale", 0, TABLED_SCALE);
    grid->origin = (uint64_t)take_integer(&fields, "its origin");
    grid->stride = (uint64_t)take_integer(&fields, "its stride");
    grid->spare = take_int(&fields, "its spare bits", 0, is_float ? 8 * grid->sample_bytes - 1 : 0);
    if (grid->scale == TABLED_SCALE) {
        return decode_list(&fields, longest_table, &grid->table);
    }
    if (grid->scale == LINEAR_SCALE) {
        grid->unit = take_real(&fields, "its unit");
        if (!(is_float && grid->unit > 0 && grid->unit <= DBL_MAX)) {
            return fail(job, LACUNA_DAMAGED,
                        "a linear grid needs float samples and a positive unit");
        }
    }
    return !has_failed(job);
}

/* The bits of the nearest float of 2 or 4 bytes, ties to even, from those of a positive double.
 * In integers, as C has no float of 2 bytes. */
static int64_t narrow_float(int64_t bits, int bytes) {
    enum { DOUBLE_FRACTION = DBL_MANT_DIG - 1, DOUBLE_BIAS = DBL_MAX_EXP - 1 };
    int fraction = bytes == 2 ? 10 : 23, bias = bytes == 2 ? 15 : 127;
    int exponent = (int)(bits >> DOUBLE_FRACTION) - DOUBLE_BIAS + bias;
    int64_t one = power_of_two(DOUBLE_FRACTION), significand = one + (bits & (one - 1));
    int shift = min32(DOUBLE_FRACTION - fraction + max32(1 - exponent, 0), DBL_MANT_DIG + 1);
    int64_t is_odd = (significand >> shift) & 1;
    int64_t rounded = (significand + power_of_two(shift - 1) - 1 + is_odd) >> shift;
    int64_t infinity = (2 * bias + 1) * power_of_two(fraction);
    return min64(max32(exponent - 1, 0) * power_of_two(fraction) + rounded, infinity);
}

/* Without its spare bits. */
static int64_t ordinal_of_code(const CodeGrid *grid, uint64_t code) {
    int64_t point = (int64_t)(grid->origin + code * grid->stride);
    if (grid->scale == TABLED_SCALE) {
        return (int64_t)grid->table.values[clamp64(point, 0, grid->table.length - 1)];
    }
    if (grid->scale == ORDINAL_SCALE) {
        return point;
    }
    double factor = (double)point, product = factor * grid->unit;
    int64_t size;
    memcpy(&size, &product, sizeof size);
    size &= INT64_MAX;
    size = grid->sample_bytes == 8 ? size : narrow_float(size, grid->sample_bytes);
    return (point < 0 ? ~size : size) >> grid->spare;
}

/* The bits that tell apart the values from a code's up to the next code's. */
static int remainder_width(const CodeGrid *grid, uint64_t code) {
    int64_t low = ordinal_of_code(grid, code), high = ordinal_of_code(grid, code + 1);
    int64_t between = high > low ? (int64_t)((uint64_t)high - (uint64_t)low - 1) : 0;
    return between < 0 ? 64 : bit_length(between);
}

static int64_t whole_ordinal(const CodeGrid *grid, uint64_t code, uint64_t remainder) {
    uint64_t ordinal = (uint64_t)ordinal_of_code(grid, code) + remainder;
    uint64_t spare = (int64_t)ordinal < 0 ? (UINT64_C(1) << grid->spare) - 1 : 0;
    return (int64_t)((ordinal << grid->spare) | spare);
}

/* Ordinals beyond the type's own give its first or last. */
static void store_ordinal(const CodeGrid *grid, int64_t ordinal, uint8_t *place) {
    int64_t highest = INT64_MAX >> (64 - 8 * grid->sample_bytes);
    int64_t bits = grid->sample_kind == LACUNA_UNSIGNED ? clamp64(ordinal, 0, 2 * highest + 1)
                                                        : clamp64(ordinal, ~highest, highest);
    bits ^= grid->sample_kind == LACUNA_FLOAT && bits < 0 ? highest : 0;
    if (grid->sample_bytes == 1) {
        *place = (uint8_t)bits;
    } else if (grid->sample_bytes == 2) {
        memcpy(place, &(uint16_t){(uint16_t)bits}, sizeof(uint16_t));
    } else if (grid->sample_bytes == 4) {
        memcpy(place, &(uint32_t){(uint32_t)bits}, sizeof(uint32_t));
    } else {
        memcpy(place, &bits, sizeof bits);
    }
}

#endif
