/* Between probabilities and log-odds, which are natural, in 256ths. */
#ifndef LACUNA_BITSTREAM_LOGISTIC_H
#define LACUNA_BITSTREAM_LOGISTIC_H

#include "bitstream/range_coder.h"
#include "tables.h"

enum { LOGIT_LIMIT = 3071 };

/* The probability, fit for `read_bit`, of any log-odds. */
INLINED int32_t squash(int64_t logit) {
    return lacuna_squash[within(logit, LOGIT_LIMIT) + LOGIT_LIMIT];
}

INLINED int32_t stretch(int32_t probability) { return lacuna_stretch[probability >> 4]; }

#endif
