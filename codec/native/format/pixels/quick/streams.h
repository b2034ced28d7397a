/* What follows a quick layer's header: the tables of its numbers, then its two streams. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_STREAMS_H
#define LACUNA_FORMAT_PIXELS_QUICK_STREAMS_H

#include "bitstream/number_coder.h"
#include "format/pixels/header.h"

enum { NUMBER_CONTEXTS = 80 }; /* in each channel */

typedef struct {
    Coder decisions;
    NumberReader numbers;
    const NumberTable *const *tables; /* by context */
} QuickStreams;

/* Numbers with a mixer of their own. */
static void read_list(Coder *coder, Mixer *mixer, int32_t *numbers, int count) {
    start_mixer(mixer, MOST_MIXER_CONTEXTS);
    for (int32_t i = 0, last = 0, earlier = 0; i < count; i++) {
        numbers[i] = read_modelled_number(coder, mixer, last, earlier);
        earlier = last;
        last = numbers[i];
    }
}

/* A table for each of `count` contexts, or NULL. Those that list no token share one. */
static const NumberTable **read_number_tables(Job *job, Coder *coder, int count) {
    Mixer *mixer = allocate(job, Mixer, 1);
    const NumberTable **by_context = allocate(job, const NumberTable *, count);
    if (has_failed(job)) {
        return NULL;
    }
    int32_t lengths[MOST_PLANES * NUMBER_CONTEXTS], longest = 0, total = 0, listed = 0;
    read_list(coder, mixer, lengths, count);
    for (int i = 0; i < count; i++) {
        longest = max32(longest, lengths[i]);
        total += lengths[i];
        listed += lengths[i] > 0;
    }
    if (longest > TOKENS) {
        (void)fail(job, LACUNA_DAMAGED, "pixel data has a table of %d tokens, above %d",
                   (int)longest, TOKENS);
        return NULL;
    }
    int32_t *weights = allocate(job, int32_t, total);
    NumberTable *empty = allocate(job, NumberTable, 1 + listed), *last = empty;
    if (has_failed(job)) {
        return NULL;
    }
    read_list(coder, mixer, weights, total);
    set_number_table(empty, weights, 0);
    for (int i = 0; i < count; weights += lengths[i++]) {
        if (lengths[i]) {
            set_number_table(++last, weights, lengths[i]);
        }
        by_context[i] = lengths[i] ? last : empty;
    }
    return by_context;
}

/* Takes the streams of the layer whose header `coder` has read, and starts that anew after them. */
static bool read_quick_streams(Job *job, Coder *coder, int channels, QuickStreams *streams) {
    streams->tables = read_number_tables(job, coder, channels * NUMBER_CONTEXTS);
    Fields fields = read_fields(job, coder->stream, "pixel data");
    (void)take_bytes(&fields, coder->position);
    streams->decisions = new_reader(take_string(&fields, "its decisions"));
    streams->numbers = new_number_reader(take_string(&fields, "its numbers"));
    *coder = new_reader(fields.rest);
    return !has_failed(job);
}

/* All the bits up to the highest of `top`. An error is taken modulo one more than this. */
INLINED int32_t error_mask(int32_t top) { return (1 << bit_length(top)) - 1; }

#endif
