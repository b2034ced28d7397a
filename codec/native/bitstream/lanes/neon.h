/* The vector operations in NEON, for 64-bit ARM. */
#ifndef LACUNA_BITSTREAM_LANES_NEON_H
#define LACUNA_BITSTREAM_LANES_NEON_H

#include <arm_neon.h>

enum { LANES = 4, REGISTERS = 32 };

/* Unsigned, as compilers turn these sums and products into C's own, which must not overflow. */
typedef uint32x4_t Vector;

INLINED int32x4_t as_signed(Vector a) { return vreinterpretq_s32_u32(a); }
INLINED uint16x8_t as_narrow(Vector a) { return vreinterpretq_u16_u32(a); }
INLINED Vector from_signed(int32x4_t a) { return vreinterpretq_u32_s32(a); }

INLINED Vector v_load(const void *place) { return vreinterpretq_u32_u8(vld1q_u8(place)); }
INLINED void v_store(void *place, Vector vector) { vst1q_u8(place, vreinterpretq_u8_u32(vector)); }
INLINED Vector v_load_narrow(const int16_t *place) {
    return from_signed(vmovl_s16(vld1_s16(place)));
}

INLINED void v_store_narrow(int16_t *place, Vector vector) {
    vst1_s16(place, vmovn_s32(as_signed(vector)));
}

INLINED Vector v_splat(int32_t value) { return vdupq_n_u32((uint32_t)value); }
INLINED Vector v_add(Vector a, Vector b) { return vaddq_u32(a, b); }
INLINED Vector v_sub(Vector a, Vector b) { return vsubq_u32(a, b); }
INLINED Vector v_mul(Vector a, Vector b) { return vmulq_u32(a, b); }
INLINED Vector v_min(Vector a, Vector b) {
    return from_signed(vminq_s32(as_signed(a), as_signed(b)));
}
INLINED Vector v_max(Vector a, Vector b) {
    return from_signed(vmaxq_s32(as_signed(a), as_signed(b)));
}
INLINED Vector v_abs(Vector a) { return from_signed(vabsq_s32(as_signed(a))); }

INLINED Vector v_shift(Vector a, int bits) {
    return from_signed(vshlq_s32(as_signed(a), vdupq_n_s32(-bits)));
}

INLINED int32_t v_total(Vector a) { return (int32_t)vaddvq_u32(a); }

INLINED Vector v_add16(Vector a, Vector b) {
    return vreinterpretq_u32_u16(vaddq_u16(as_narrow(a), as_narrow(b)));
}

INLINED Vector v_sub16(Vector a, Vector b) {
    return vreinterpretq_u32_u16(vsubq_u16(as_narrow(a), as_narrow(b)));
}

INLINED Vector v_shift16(Vector a, int bits) {
    return vreinterpretq_u32_s16(vshlq_s16(vreinterpretq_s16_u32(a), vdupq_n_s16((int16_t)-bits)));
}

INLINED Vector v_dot_pairs(Vector sum, Vector a, Vector b) {
    int16x8_t left = vreinterpretq_s16_u32(a), right = vreinterpretq_s16_u32(b);
    int32x4_t low = vmull_s16(vget_low_s16(left), vget_low_s16(right));
    return vaddq_u32(sum, from_signed(vpaddq_s32(low, vmull_high_s16(left, right))));
}

INLINED Vector v_and(Vector a, Vector b) { return vandq_u32(a, b); }
INLINED Vector v_odd(Vector a) { return vtrn2q_u32(a, a); }

INLINED Vector v_scale(Vector a, Vector b, int bits) {
    int64x2_t low = vmull_s32(vget_low_s32(as_signed(a)), vget_low_s32(as_signed(b)));
    int64x2_t high = vmull_high_s32(as_signed(a), as_signed(b)), shift = vdupq_n_s64(-bits);
    return from_signed(vmovn_high_s64(vmovn_s64(vshlq_s64(low, shift)), vshlq_s64(high, shift)));
}

INLINED Vector v_add_products(Vector sum, Vector a, Vector b) {
    int32x2_t left = vmovn_s64(vreinterpretq_s64_u32(a)),
              right = vmovn_s64(vreinterpretq_s64_u32(b));
    return vreinterpretq_u32_s64(vmlal_s32(vreinterpretq_s64_u32(sum), left, right));
}

INLINED void transpose_square(const int32_t *source, int32_t *target, int stride) {
    int32x4x2_t upper = vzipq_s32(vld1q_s32(source), vld1q_s32(&source[2 * stride]));
    int32x4x2_t lower = vzipq_s32(vld1q_s32(&source[stride]), vld1q_s32(&source[3 * stride]));
    UNROLLED for (int i = 0; i < 2; i++) {
        vst1q_s32(&target[2 * i * stride], vzip1q_s32(upper.val[i], lower.val[i]));
        vst1q_s32(&target[(2 * i + 1) * stride], vzip2q_s32(upper.val[i], lower.val[i]));
    }
}

INLINED Vector v_narrow(Vector low, Vector high) {
    return vreinterpretq_u32_u16(vuzp1q_u16(as_narrow(low), as_narrow(high)));
}

#endif
