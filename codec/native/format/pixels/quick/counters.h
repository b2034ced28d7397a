/* Decisions by one counter each. A fine context's counter starts where its coarse one stands. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_COUNTERS_H
#define LACUNA_FORMAT_PIXELS_QUICK_COUNTERS_H

#include "bitstream/learned_mixing.h"

enum { COARSE_COUNTER_BITS = 13, FINE_COUNTER_BITS = 14, MOST_SEEN = 31 };

typedef struct {
    uint16_t chance; /* of a 1; its steps round to nothing before it reaches either end */
    uint8_t seen;
    uint8_t check; /* of a fine counter's context */
} QuickCounter;

typedef struct {
    QuickCounter fine[1 << FINE_COUNTER_BITS], coarse[1 << COARSE_COUNTER_BITS];
    uint32_t rates[MOST_SEEN + 1]; /* below 2^16 */
} QuickCounters;

static void start_quick_counters(QuickCounters *counters) {
    for (int i = 0; i < LENGTH(counters->coarse); i++) {
        counters->coarse[i] = (QuickCounter){.chance = EVEN};
    }
    for (uint32_t seen = 0; seen <= MOST_SEEN; seen++) {
        counters->rates[seen] = 2 * CERTAIN / (2 * seen + 3);
    }
}

INLINED void teach_counter(const QuickCounters *counters, QuickCounter *counter, bool flag) {
    uint32_t chance = counter->chance, seen = counter->seen, rate = counters->rates[seen];
    counter->chance = (uint16_t)(flag ? chance + (((CERTAIN - 1 - chance) * rate) >> 16)
                                      : chance - ((chance * rate) >> 16));
    counter->seen = (uint8_t)(seen + (seen < MOST_SEEN));
}

INLINED bool take_decision(Coder *coder, QuickCounters *counters, QuickCounter *fine, int coarse,
                           bool flag) {
    enum { YOUNG = 6 };
    while (coder->span < REFILL_BELOW) {
        shift_byte_in(coder);
    }
    if (fine->seen < YOUNG) {
        teach_counter(counters, &counters->coarse[coarse], flag);
    }
    teach_counter(counters, fine, flag);
    return flag;
}

/* The fine context is `coarse` and `detail` together. */
INLINED bool read_counted(Coder *coder, QuickCounters *counters, int coarse, uint64_t detail) {
    enum { USED = 128, HEAD_START = 2 };
    uint64_t context = (detail << COARSE_COUNTER_BITS) + (uint64_t)coarse;
    uint64_t key = (context * SCRAMBLE) >> (64 - FINE_COUNTER_BITS - 8);
    QuickCounter *counter = &counters->fine[key >> 8];
    uint8_t check = (uint8_t)(key | USED);
    if (counter->check != check) {
        *counter = (QuickCounter){counters->coarse[coarse].chance, HEAD_START, check};
    }
    /* `read_bit`, but with a branch: a processor mostly guesses these, and runs on ahead. */
    uint64_t split = (coder->span >> PROBABILITY_BITS) * counter->chance;
    if (coder->low < split) {
        coder->span = split;
        return take_decision(coder, counters, counter, coarse, true);
    }
    coder->low -= split;
    coder->span -= split;
    return take_decision(coder, counters, counter, coarse, false);
}

#endif
