/* The vector operations in plain C, for any processor. */
#ifndef LACUNA_BITSTREAM_LANES_PLAIN_H
#define LACUNA_BITSTREAM_LANES_PLAIN_H

enum { LANES = 4, REGISTERS = 16 };

typedef union {
    int32_t wide[LANES];
    uint32_t wrapping[LANES];
    int16_t narrow[2 * LANES];
    int64_t doubled[LANES / 2];
} Vector;

#define RETURN_EACH(view, value)                                                                   \
    Vector result;                                                                                 \
    for (int i = 0; i < LENGTH(result.view); i++) {                                                \
        result.view[i] = (value);                                                                  \
    }                                                                                              \
    return result

/* No place need be aligned. */
INLINED Vector v_load(const void *place) {
    Vector vector;
    memcpy(&vector, place, sizeof vector);
    return vector;
}

INLINED void v_store(void *place, Vector vector) { memcpy(place, &vector, sizeof vector); }

/* `LANES` numbers of 16 bits, as 32. */
INLINED Vector v_load_narrow(const int16_t *place) { RETURN_EACH(wide, place[i]); }

/* The reverse, for numbers that fit. */
INLINED void v_store_narrow(int16_t *place, Vector vector) {
    for (int i = 0; i < LANES; i++) {
        place[i] = (int16_t)vector.wide[i];
    }
}

INLINED Vector v_splat(int32_t value) { RETURN_EACH(wide, value); }
INLINED Vector v_add(Vector a, Vector b) { RETURN_EACH(wrapping, a.wrapping[i] + b.wrapping[i]); }
INLINED Vector v_sub(Vector a, Vector b) { RETURN_EACH(wrapping, a.wrapping[i] - b.wrapping[i]); }
INLINED Vector v_mul(Vector a, Vector b) { RETURN_EACH(wrapping, a.wrapping[i] * b.wrapping[i]); }
INLINED Vector v_min(Vector a, Vector b) { RETURN_EACH(wide, min32(a.wide[i], b.wide[i])); }
INLINED Vector v_max(Vector a, Vector b) { RETURN_EACH(wide, max32(a.wide[i], b.wide[i])); }
INLINED Vector v_abs(Vector a) { return v_max(a, v_sub(v_splat(0), a)); }

/* To the right, rounding down. */
INLINED Vector v_shift(Vector a, int bits) { RETURN_EACH(wide, a.wide[i] >> bits); }

INLINED int32_t v_total(Vector a) {
    return (int32_t)(a.wrapping[0] + a.wrapping[1] + a.wrapping[2] + a.wrapping[3]);
}

INLINED Vector v_add16(Vector a, Vector b) {
    RETURN_EACH(narrow, (int16_t)(a.narrow[i] + b.narrow[i]));
}

INLINED Vector v_sub16(Vector a, Vector b) {
    RETURN_EACH(narrow, (int16_t)(a.narrow[i] - b.narrow[i]));
}

INLINED Vector v_shift16(Vector a, int bits) {
    RETURN_EACH(narrow, (int16_t)(a.narrow[i] >> bits));
}

/* Adds to each lane of `sum` the two products of the 16-bit numbers that lie in that lane. */
INLINED Vector v_dot_pairs(Vector sum, Vector a, Vector b) {
    RETURN_EACH(wrapping, sum.wrapping[i] + (uint32_t)(a.narrow[2 * i] * b.narrow[2 * i]) +
                              (uint32_t)(a.narrow[2 * i + 1] * b.narrow[2 * i + 1]));
}

INLINED Vector v_and(Vector a, Vector b) { RETURN_EACH(wrapping, a.wrapping[i] & b.wrapping[i]); }

/* The product in 64 bits, shifted right by 1 to 31 `bits`, after which it must fit. */
INLINED Vector v_scale(Vector a, Vector b, int bits) {
    RETURN_EACH(wide, (int32_t)(((int64_t)a.wide[i] * b.wide[i]) >> bits));
}

/* Takes `sum` as half as many numbers of 64 bits, and adds the products of the even lanes. */
INLINED Vector v_add_products(Vector sum, Vector a, Vector b) {
    RETURN_EACH(doubled, sum.doubled[i] + (int64_t)a.wide[2 * i] * b.wide[2 * i]);
}

/* The odd lanes, moved to the even ones. */
INLINED Vector v_odd(Vector a) { RETURN_EACH(wide, a.wide[i | 1]); }

/* Of 4 by 4 numbers, with rows `stride` apart on both sides. */
INLINED void transpose_square(const int32_t *source, int32_t *target, int stride) {
    UNROLLED for (int i = 0; i < 16; i++) {
        target[i / 4 * stride + i % 4] = source[i % 4 * stride + i / 4];
    }
}

/* Two vectors of numbers that fit 16 bits, as one. */
INLINED Vector v_narrow(Vector low, Vector high) {
    RETURN_EACH(narrow, (int16_t)(i < LANES ? low.wide[i] : high.wide[i - LANES]));
}

#endif
