/* The vector operations in WebAssembly's 128-bit SIMD. */
#ifndef LACUNA_BITSTREAM_LANES_WASM_H
#define LACUNA_BITSTREAM_LANES_WASM_H

#include <wasm_simd128.h>

enum { LANES = 4, REGISTERS = 16 };

typedef v128_t Vector;

INLINED Vector v_load(const void *place) { return wasm_v128_load(place); }
INLINED void v_store(void *place, Vector vector) { wasm_v128_store(place, vector); }
INLINED Vector v_load_narrow(const int16_t *place) { return wasm_i32x4_load16x4(place); }

INLINED void v_store_narrow(int16_t *place, Vector vector) {
    wasm_v128_store64_lane(place, wasm_i16x8_narrow_i32x4(vector, vector), 0);
}

INLINED Vector v_splat(int32_t value) { return wasm_i32x4_splat(value); }
INLINED Vector v_add(Vector a, Vector b) { return wasm_i32x4_add(a, b); }
INLINED Vector v_sub(Vector a, Vector b) { return wasm_i32x4_sub(a, b); }
INLINED Vector v_mul(Vector a, Vector b) { return wasm_i32x4_mul(a, b); }
INLINED Vector v_min(Vector a, Vector b) { return wasm_i32x4_min(a, b); }
INLINED Vector v_max(Vector a, Vector b) { return wasm_i32x4_max(a, b); }
INLINED Vector v_abs(Vector a) { return wasm_i32x4_abs(a); }
INLINED Vector v_shift(Vector a, int bits) { return wasm_i32x4_shr(a, (uint32_t)bits); }

INLINED int32_t v_total(Vector a) {
    Vector two = v_add(a, wasm_i32x4_shuffle(a, a, 2, 3, 2, 3));
    return wasm_i32x4_extract_lane(v_add(two, wasm_i32x4_shuffle(two, two, 1, 1, 1, 1)), 0);
}

INLINED Vector v_add16(Vector a, Vector b) { return wasm_i16x8_add(a, b); }
INLINED Vector v_sub16(Vector a, Vector b) { return wasm_i16x8_sub(a, b); }

INLINED Vector v_shift16(Vector a, int bits) { return wasm_i16x8_shr(a, (uint32_t)bits); }

INLINED Vector v_dot_pairs(Vector sum, Vector a, Vector b) {
    return v_add(sum, wasm_i32x4_dot_i16x8(a, b));
}

INLINED Vector v_and(Vector a, Vector b) { return wasm_v128_and(a, b); }
INLINED Vector v_odd(Vector a) { return wasm_u64x2_shr(a, 32); }

INLINED Vector v_scale(Vector a, Vector b, int bits) {
    Vector low = wasm_u64x2_shr(wasm_i64x2_extmul_low_i32x4(a, b), (uint32_t)bits);
    Vector high = wasm_u64x2_shr(wasm_i64x2_extmul_high_i32x4(a, b), (uint32_t)bits);
    return wasm_i32x4_shuffle(low, high, 0, 2, 4, 6);
}

INLINED Vector v_add_products(Vector sum, Vector a, Vector b) {
    Vector left = wasm_i32x4_shuffle(a, a, 0, 2, 0, 2),
           right = wasm_i32x4_shuffle(b, b, 0, 2, 0, 2);
    return wasm_i64x2_add(sum, wasm_i64x2_extmul_low_i32x4(left, right));
}

INLINED void transpose_square(const int32_t *source, int32_t *target, int stride) {
    Vector rows[4], mixed[4];
    UNROLLED for (int i = 0; i < 4; i++) { rows[i] = v_load(&source[i * stride]); }
    UNROLLED for (int i = 0; i < 2; i++) {
        mixed[i] = wasm_i32x4_shuffle(rows[i], rows[i + 2], 0, 4, 1, 5);
        mixed[i + 2] = wasm_i32x4_shuffle(rows[i], rows[i + 2], 2, 6, 3, 7);
    }
    UNROLLED for (int i = 0; i < 4; i += 2) {
        v_store(&target[i * stride], wasm_i32x4_shuffle(mixed[i], mixed[i + 1], 0, 4, 1, 5));
        v_store(&target[(i + 1) * stride], wasm_i32x4_shuffle(mixed[i], mixed[i + 1], 2, 6, 3, 7));
    }
}

INLINED Vector v_narrow(Vector low, Vector high) { return wasm_i16x8_narrow_i32x4(low, high); }

#endif
