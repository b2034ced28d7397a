/* The `taps` part: a small filter fitted to the tile. Each pair of opposite neighbours has two
 * weights: for their gaps from the pixel up to a step, and for what exceeds that.
 */
#ifndef LACUNA_FORMAT_FINISHING_TAPS_H
#define LACUNA_FORMAT_FINISHING_TAPS_H

#include "bitstream/fields.h"
#include "bitstream/lanes.h"
#include "planes.h"

enum { MOST_TAPS = 12, TAP_REACH = 3, TAP_ROWS = 2 * TAP_REACH + 1 };

typedef struct {
    int32_t small[MOST_TAPS], large[MOST_TAPS], step;
    int count;
} Taps;

/* `rows` are those around the one that is set, and reach past both of its ends. The sums wrap. */
static void filter_by_taps(const Taps *taps, const int32_t *const rows[TAP_ROWS], int width,
                           int32_t *out) {
    enum { TAP_BITS = 9 };
    static const int downs[MOST_TAPS] = {0, 1, 1, 1, 0, 2, 1, 2, 1, 2, 0, 3};
    static const int rights[MOST_TAPS] = {1, 0, 1, -1, 2, 0, 2, 1, -2, -1, 3, 0};
    for (int x = 0; x < width; x += LANES) {
        Vector here = v_load(&rows[TAP_REACH][x]), sum = v_splat(0);
        for (int i = 0; i < taps->count; i++) {
            Vector ahead = v_sub(v_load(&rows[TAP_REACH + downs[i]][x + rights[i]]), here);
            Vector behind = v_sub(v_load(&rows[TAP_REACH - downs[i]][x - rights[i]]), here);
            Vector small = v_add(v_clamp(ahead, -taps->step, taps->step),
                                 v_clamp(behind, -taps->step, taps->step));
            sum = v_add_times(sum, small, taps->small[i]);
            sum = v_add_times(sum, v_sub(v_add(ahead, behind), small), taps->large[i]);
        }
        here = v_add(here, v_round_shift(sum, TAP_BITS));
        v_store(&out[x], v_clamp(here, -VALUE_LIMIT, VALUE_LIMIT));
    }
}

/* In place: `ring` keeps the rows around as they were, with their ends repeated. */
static void filter_plane(const Taps *taps, const Planes *planes, int plane, const Planes *ring) {
    int width = planes->width, last = planes->height - 1;
    for (int y = -TAP_REACH; y <= last; y++) {
        if (y + TAP_REACH <= last) {
            int32_t *kept = plane_row(ring, 0, (y + TAP_REACH) % TAP_ROWS) + TAP_REACH;
            memcpy(kept, plane_row(planes, plane, y + TAP_REACH), (size_t)width * sizeof *kept);
            for (int i = 0; i < TAP_REACH; i++) {
                kept[-1 - i] = kept[0];
                kept[width + i] = kept[width - 1];
            }
        }
        if (y >= 0) {
            const int32_t *rows[TAP_ROWS];
            for (int i = 0; i < TAP_ROWS; i++) {
                int row = clamp32(y + i - TAP_REACH, 0, last);
                rows[i] = plane_row(ring, 0, row % TAP_ROWS) + TAP_REACH;
            }
            filter_by_taps(taps, rows, width, plane_row(planes, plane, y));
        }
    }
}

INLINED int32_t signed_byte(uint8_t byte) { return (byte ^ 128) - 128; }

static bool apply_taps(Job *job, const Planes *planes, int32_t step, Bytes part) {
    enum { SMALL_GAP_UNIT = 4 };
    Fields fields = read_fields(job, part, "a tile's taps");
    Planes ring = new_planes(job, 1, TAP_ROWS, planes->width + 2 * TAP_REACH);
    for (int plane = 0; plane < planes->count; plane++) {
        Taps taps = {.step = step, .count = take_int(&fields, "a count", 0, MOST_TAPS)};
        Bytes weights = take_bytes(&fields, 2 * (size_t)taps.count);
        if (has_failed(job)) {
            return false;
        }
        for (int i = 0; i < taps.count; i++) {
            taps.small[i] = SMALL_GAP_UNIT * signed_byte(weights.data[2 * i]);
            taps.large[i] = signed_byte(weights.data[2 * i + 1]);
        }
        if (taps.count) {
            filter_plane(&taps, planes, plane, &ring);
        }
    }
    release(job, ring.values);
    return true;
}

#endif
