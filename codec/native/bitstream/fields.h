/* Whole numbers and byte strings in headers: seven bits a byte, lowest first.
 *
 * After a failure a reader goes on with values that are in range, so that the caller may read
 * several fields and then ask `has_failed` once.
 */
#ifndef LACUNA_BITSTREAM_FIELDS_H
#define LACUNA_BITSTREAM_FIELDS_H

#include <inttypes.h>

#include "job.h"

#define ANY_NUMBER (UINT64_C(1) << 56)

enum { LONGEST_NUMBER = 8 }; /* bytes */

/* `data` is NULL for something that is absent, and not for something that is empty. */
typedef struct {
    const uint8_t *data;
    size_t size;
} Bytes;

typedef struct {
    Job *job;
    Bytes rest;
    const char *subject; /* as errors name it, such as "the header" */
    lacuna_status if_cut_short;
} Fields;

static inline Fields read_fields(Job *job, Bytes bytes, const char *subject) {
    return (Fields){job, bytes, subject, LACUNA_DAMAGED};
}

/* Exactly `count` bytes, or none after a failure. */
static inline Bytes take_bytes(Fields *fields, uint64_t count) {
    if (count > fields->rest.size) {
        (void)fail(fields->job, fields->if_cut_short, "%s is cut short", fields->subject);
        count = 0;
    }
    Bytes taken = {fields->rest.data, (size_t)count};
    fields->rest = (Bytes){taken.data + taken.size, fields->rest.size - taken.size};
    return taken;
}

static inline uint8_t take_byte(Fields *fields) {
    Bytes byte = take_bytes(fields, 1);
    return byte.size ? byte.data[0] : 0;
}

static inline uint64_t take_number(Fields *fields, const char *name, uint64_t lowest,
                                   uint64_t highest) {
    uint64_t number = 0;
    for (int place = 0; place < LONGEST_NUMBER; place++) {
        uint8_t byte = take_byte(fields);
        number |= (uint64_t)(byte & 127) << (7 * place);
        if (place && !byte) { /* a shorter form exists */
            break;
        }
        if (byte < 128) {
            if (lowest <= number && number <= highest) {
                return number;
            }
            (void)fail(fields->job, LACUNA_DAMAGED,
                       "%s gives %s as %" PRIu64 ", not %" PRIu64 " to %" PRIu64, fields->subject,
                       name, number, lowest, highest);
            return lowest;
        }
    }
    (void)fail(fields->job, LACUNA_DAMAGED, "%s gives %s as an overlong number", fields->subject,
               name);
    return lowest;
}

static inline int take_int(Fields *fields, const char *name, int lowest, int highest) {
    return (int)take_number(fields, name, (uint64_t)lowest, (uint64_t)highest);
}

/* Up to `longest` bytes behind their length. */
static inline Bytes take_string_within(Fields *fields, const char *name, uint64_t longest) {
    char length_name[48];
    (void)snprintf(length_name, sizeof length_name, "the length of %s", name);
    return take_bytes(fields, take_number(fields, length_name, 0, longest));
}

static inline Bytes take_string(Fields *fields, const char *name) {
    return take_string_within(fields, name, ANY_NUMBER);
}

/* A signed integer as a string, highest byte first. */
static inline int64_t take_integer(Fields *fields, const char *name) {
    Bytes bytes = take_string_within(fields, name, sizeof(int64_t));
    uint64_t bits = bytes.size && bytes.data[0] > INT8_MAX ? UINT64_MAX : 0;
    for (size_t i = 0; i < bytes.size; i++) {
        bits = (bits << 8) | bytes.data[i];
    }
    return (int64_t)bits;
}

/* A double as a string, highest byte first, without the zero bytes at its end. */
static inline double take_real(Fields *fields, const char *name) {
    Bytes bytes = take_string_within(fields, name, sizeof(double));
    uint64_t bits = 0;
    for (size_t i = 0; i < sizeof bits; i++) {
        bits = (bits << 8) | (i < bytes.size ? bytes.data[i] : 0U);
    }
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

#endif
