/* What precedes a layer's pixels: its model, its bound, and the values that its samples take. */
#ifndef LACUNA_FORMAT_PIXELS_HEADER_H
#define LACUNA_FORMAT_PIXELS_HEADER_H

#include "bitstream/mixing.h"
#include "format/pixels/profiles.h"
#include "planes.h"

static const int CHANNEL_ORDER[MOST_PLANES] = {1, 0, 2}; /* green is coded first */

/* A sample is an index into its channel's levels. Grey stored as RGB has one channel. */
typedef struct {
    int profile, channels;
    bool is_graphic;
    int32_t bound;             /* on the error in an index; only a photo has one */
    int32_t tops[MOST_PLANES]; /* each channel's largest index */
    uint16_t *levels[MOST_PLANES];
} LayerHeader;

typedef struct {
    Job *job;
    Coder *coder;
    Mixer fresh, of_gaps;
} HeaderReader;

/* An Exp-Golomb code below 2^17, whose bits are modelled on the two numbers before. */
static int32_t read_modelled_number(Coder *coder, Mixer *mixer, int32_t last, int32_t earlier) {
    enum { LONGEST = 16 };
    int32_t value = 1, node = 1, width = 0;
    for (bool is_counting = true; is_counting || width;) {
        const int contexts[] = {node, (node + last * 181) % MOST_MIXER_CONTEXTS,
                                (node + last * 181 + earlier * 1597) % MOST_MIXER_CONTEXTS};
        int bit = read_mixed(coder, mixer, contexts);
        node = (2 * node + bit) % 4093;
        if (is_counting) {
            width += bit;
            is_counting = bit && width < LONGEST;
        } else {
            value = 2 * value + bit;
            width--;
        }
    }
    return value - 1;
}

static int32_t read_header_number(HeaderReader *reader) {
    start_mixer(&reader->fresh, MOST_MIXER_CONTEXTS);
    return read_modelled_number(reader->coder, &reader->fresh, 0, 0);
}

static bool read_list_of_levels(HeaderReader *reader, int32_t largest, LayerHeader *header,
                                int channel) {
    bool is_every_value = read_header_number(reader);
    int64_t level = is_every_value ? 0 : read_header_number(reader);
    int32_t top = header->tops[channel] = is_every_value ? largest : read_header_number(reader);
    bool has_gaps = !is_every_value && top && read_header_number(reader);
    uint16_t *levels = header->levels[channel] = allocate(reader->job, uint16_t, top + 1);
    if (!levels) {
        return false;
    }
    levels[0] = (uint16_t)level;
    for (int32_t index = 1, last = 0, earlier = 0; index <= top; index++) {
        int32_t gap =
            has_gaps ? read_modelled_number(reader->coder, &reader->of_gaps, last, earlier) : 0;
        level += gap + 1;
        levels[index] = (uint16_t)level;
        earlier = last;
        last = gap;
    }
    return level <= largest ||
           fail(reader->job, LACUNA_DAMAGED, "pixel data names the value %" PRId64 ", above %d",
                level, (int)largest);
}

/* Of a layer of one or three `channels`, whose samples are at most `largest`. */
static bool read_layer_header(Job *job, Coder *coder, int channels, int32_t largest,
                              LayerHeader *header) {
    HeaderReader *reader = allocate(job, HeaderReader, 1);
    if (!reader) {
        return false;
    }
    reader->job = job;
    reader->coder = coder;
    start_mixer(&reader->of_gaps, MOST_MIXER_CONTEXTS);
    *header = (LayerHeader){.profile = read_header_number(reader)};
    if (header->profile > SIEVE_PROFILE) {
        return fail(job, LACUNA_UNSUPPORTED, "pixel data names the unknown profile %d",
                    header->profile);
    }
    header->is_graphic = read_header_number(reader);
    header->bound = header->is_graphic ? 0 : read_header_number(reader);
    header->channels = channels > 1 && read_header_number(reader) ? 1 : channels;
    bool is_shared = header->channels > 1 && read_header_number(reader);
    for (int channel = 0; channel < header->channels; channel++) {
        if (channel && is_shared) {
            header->tops[channel] = header->tops[0];
            header->levels[channel] = header->levels[0];
        } else if (!read_list_of_levels(reader, largest, header, channel)) {
            return false;
        }
    }
    release(job, reader);
    return true;
}

#endif
