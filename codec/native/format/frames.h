/* The list of a file's frames: each one's header and duration, and the frame that it leans on. */
#ifndef LACUNA_FORMAT_FRAMES_H
#define LACUNA_FORMAT_FRAMES_H

#include "format/header.h"

enum { LONGEST_CHAIN = 255 }; /* other frames that must be decoded to have any one */
enum { TICKS = 1000 };        /* in a millisecond */
#define LONGEST_DURATION (UINT64_C(1000000000000) * TICKS)

/* The low bits of a frame's form, and its flags. A key frame is one that stands alone. */
enum { ALONE, ON_PREVIOUS, ON_KEY, LEANING = 3, NEW_HEADER = 4, NEW_DURATION = 8 };

typedef struct {
    Header header;
    int64_t duration;  /* in ticks, or `NO_VALUE` */
    uint32_t key;      /* the last key frame, up to this one */
    uint32_t leans_on; /* a key frame gives itself */
    int chain;         /* the other frames that it needs */
    uint32_t first_tile;
} Frame;

typedef struct {
    Frame *list;
    uint32_t count;
    int64_t loop; /* or `NO_VALUE` */
} Frames;

/* `frame` starts as a copy of the one before. */
static bool take_frame(Fields *fields, uint32_t number, Frame *frame) {
    Job *job = fields->job;
    int form = take_int(fields, "a frame's form", 0, NEW_DURATION | NEW_HEADER | ON_KEY);
    int leaning = form & LEANING;
    if (leaning > ON_KEY || (leaning && (form & NEW_HEADER)) ||
        (!number && (form & ~NEW_DURATION))) {
        return fail(job, LACUNA_DAMAGED, "frame %" PRIu32 " has a form that it cannot have",
                    number);
    }
    if (form & NEW_HEADER) {
        (void)unpack_layered_header(job, take_string(fields, "a header"), &frame->header);
    }
    if (form & NEW_DURATION) {
        if (number && frame->duration == NO_VALUE) {
            return fail(job, LACUNA_DAMAGED,
                        "frame %" PRIu32 " has a duration, but the first has none", number);
        }
        frame->duration = (int64_t)take_number(fields, "a duration", 0, LONGEST_DURATION);
    }
    frame->header.is_leaning = leaning;
    frame->key = leaning ? frame->key : number;
    frame->leans_on = leaning == ON_PREVIOUS ? number - 1 : frame->key;
    frame->chain = leaning == ON_PREVIOUS ? frame->chain + 1 : leaning == ON_KEY;
    if (frame->chain > LONGEST_CHAIN) {
        return fail(job, LACUNA_DAMAGED, "frame %" PRIu32 " leans on more than %d others", number,
                    LONGEST_CHAIN);
    }
    return !has_failed(job);
}

/* Up to `most` frames, of which the first has `header`. Without a `payload`, that one alone. */
static bool unpack_frames(Job *job, Bytes payload, const Header *header, uint32_t most,
                          Frames *frames) {
    Fields fields = read_fields(job, payload, "the list of frames");
    *frames = (Frames){.count = 1, .loop = NO_VALUE};
    if (payload.data) {
        frames->count = (uint32_t)take_number(&fields, "their number", 1, most);
        frames->loop = (int64_t)take_number(&fields, "the loop count", 0, UINT64_C(1) << 31) - 1;
    }
    frames->list = allocate(job, Frame, frames->count);
    Frame frame = {.header = *header, .duration = NO_VALUE};
    for (uint32_t number = 0; number < frames->count; number++) {
        if (!frames->list || (payload.data && !take_frame(&fields, number, &frame))) {
            return false;
        }
        frames->list[number] = frame;
    }
    return true;
}

#endif
