/* Keeping the no-data value for exactly the pixels that held it. */
#ifndef LACUNA_FORMAT_NO_DATA_H
#define LACUNA_FORMAT_NO_DATA_H

#include "planes.h"

/* What a tile's marks say of a pixel. One with data that decodes to the no-data value is moved by
 * one: upward, unless that could break an error bound or leave the range. */
enum { HAS_DATA, NO_DATA, HAS_LOWER_DATA };

/* 1 where the marks, if there are any, do not say `NO_DATA`. */
static Map pixels_with_data(Job *job, const Map *marks) {
    Map where = marks->values ? new_map(job, marks->height, marks->width) : (Map){0};
    for (int at = 0; where.values && at < where.height * where.width; at++) {
        where.values[at] = marks->values[at] != NO_DATA;
    }
    return where;
}

/* Puts `value` where the marks say, and nowhere else. */
static void apply_no_data(Samples colour, const Map *marks, int32_t value) {
    for (int y = 0; y < colour.height; y++) {
        for (int x = 0; x < colour.width; x++) {
            int mark = marks->values ? *map_at(marks, y, x) : HAS_DATA;
            bool clashes = mark != NO_DATA;
            for (int channel = 0; channel < colour.channels; channel++) {
                if (mark == NO_DATA) {
                    set_sample(&colour, y, x, channel, value);
                }
                clashes &= get_sample(&colour, y, x, channel) == value;
            }
            if (clashes) {
                bool goes_down = mark == HAS_LOWER_DATA || value == largest_sample(&colour);
                set_sample(&colour, y, x, 0, goes_down ? max32(value - 1, 0) : value + 1);
            }
        }
    }
}

#endif
