/* Maps of one flag per block, as run lengths in Exp-Golomb codes. */
#ifndef LACUNA_BITSTREAM_BLOCK_MAP_H
#define LACUNA_BITSTREAM_BLOCK_MAP_H

#include "bitstream/fields.h"

enum { ORDER_BITS = 2 };

static int bit_at(Bytes data, uint64_t position) {
    return (data.data[position / 8] >> (7 - position % 8)) & 1;
}

/* `count` flags, or NULL after a failure. */
static bool *read_block_map(Job *job, Bytes data, size_t count) {
    bool *flags = allocate(job, bool, count);
    uint64_t position = 1 + 2 * ORDER_BITS, end = 8 * (uint64_t)data.size;
    size_t filled = 0;
    for (int turn = 0; flags && data.size && filled < count; turn ^= 1) {
        uint64_t order_at = 1 + ORDER_BITS * (uint64_t)turn, first_one = position;
        int order = 2 * bit_at(data, order_at) + bit_at(data, order_at + 1);
        while (first_one < end && !bit_at(data, first_one)) {
            first_one++;
        }
        position = 2 * first_one - position + (uint64_t)order + 1;
        if (position > end) {
            (void)fail(job, LACUNA_DAMAGED, "a block map is cut short");
            return NULL;
        }
        int64_t code = 0;
        for (uint64_t at = first_one; at < position; at++) {
            code = min64(2 * code + bit_at(data, at), INT64_MAX / 4);
        }
        uint64_t run = (uint64_t)(code - power_of_two(order) + 1);
        if (run > count - filled) {
            (void)fail(job, LACUNA_DAMAGED, "a block map holds more flags than there are blocks");
            return NULL;
        }
        for (; run; run--) {
            flags[filled++] = bit_at(data, 0) != turn;
        }
    }
    return flags;
}

#endif
