/* The quick model of graphics and depth: runs, then a few likely colours, then the samples.
 *
 * Each pixel leaves a byte of slopes, against its west and north neighbours.
 */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_GRAPHICS_H
#define LACUNA_FORMAT_PIXELS_QUICK_GRAPHICS_H

#include "format/pixels/quick/painting.h"
#include "format/pixels/quick/recall.h"
#include "format/pixels/quick/samples.h"

enum {
    RUN_REACH = 32, /* pixels that are looked at in one go, and that a run may paint */
    RUN_FORESIGHT = 2,
    SLOPE_ACROSS = (1 << BITS_OF_SLOPE) - 1,
    BOTH_SLOPES = (1 << (2 * BITS_OF_SLOPE)) - 1,
};

/* A row and what it sees. Each has a margin on the left, and room for a run on the right. */
typedef struct {
    Pixel *pixels, *up, *far_up;
    uint8_t *slopes, *above;
    const uint8_t *wanted;
    int width;
} GraphicRow;

INLINED uint32_t slope_of(Pixel difference) {
    return (uint32_t)clamp64(difference, -2, 2) & SLOPE_ACROSS;
}

/* How many of `RUN_REACH` slopes, from the first on, have none of the `telling` bits. */
INLINED int count_flat(const uint8_t *slopes, uint32_t telling) {
    UNROLLED
    for (int at = 0; at < RUN_REACH; at += 8) {
        uint64_t bits =
            (little_word(slopes + at) | ((uint64_t)little_word(slopes + at + 4) << 32)) &
            (telling * UINT64_C(0x0101010101010101));
        if (bits) {
            return at + floor_log2((int64_t)(bits & (0 - bits))) / 8;
        }
    }
    return RUN_REACH;
}

/* The length of a run, at most `calm`. `breaks` says which of the last two fell short. */
INLINED int read_run(QuickStreams *streams, GraphicModel *model, int calm, uint32_t breaks) {
    if (!read_counted(&streams->decisions, &model->counters, RUN_CONTEXTS + calm, breaks)) {
        return calm;
    }
    const NumberTable *table = streams->tables[SAMPLE_CONTEXTS + bit_length(calm - 1)];
    return max32(calm - 1 - read_number(&streams->numbers, table), 0);
}

/* The pixel if it is its west, north or north-east neighbour, else MISSED. */
INLINED Pixel read_near(Coder *coder, QuickCounters *counters, const Scene *scene,
                        const Recall *recall) {
    Pixel west = scene->west, north = scene->up[0], east = scene->up[1];
    int coarse = NEAR_CONTEXTS + 3 * SCENE_SHAPES * scene->broken + scene->shape;
    if (!scene->broken && is_open(recall, west) &&
        read_counted(coder, counters, coarse, scene->detail)) {
        return west;
    }
    if (north != west && is_open(recall, north) &&
        read_counted(coder, counters, coarse + SCENE_SHAPES, scene->detail)) {
        return north;
    }
    if (east != west && east != north && is_open(recall, east) &&
        read_counted(coder, counters, coarse + 2 * SCENE_SHAPES, scene->detail)) {
        return east;
    }
    return MISSED;
}

INLINED Pixel read_graphic_pixel(QuickStreams *streams, GraphicModel *model, const Scene *scene,
                                 bool is_linked) {
    Recall recall = is_linked ? start_recall(scene) : (Recall){{0}, {0}};
    Pixel pixel = is_linked ? read_recalled(&streams->decisions, model, scene, &recall) : MISSED;
    if (pixel != MISSED) {
        return pixel;
    }
    pixel = read_near(&streams->decisions, &model->counters, scene, is_linked ? &recall : NULL);
    if (pixel == MISSED) {
        pixel = model->channels == 1 ? read_grey_pixel(streams, model, scene)
                                     : read_colour_pixel(streams, model, scene);
    }
    if (is_linked) {
        remember_pixel(model, &recall, pixel, RECALLS);
    }
    return pixel;
}

INLINED void read_graphic_row(QuickStreams *streams, GraphicModel *model, GraphicRow row,
                              bool is_linked) {
    uint32_t telling = is_linked ? SLOPE_ACROSS : BOTH_SLOPES, slopes = 0, breaks = 0;
    Pixel west = row.pixels[-1];
    for (int x = 0, broken = 0; x < row.width;) {
        /* Four bytes, lowest first: those of the north, the next two, and the west. */
        uint32_t around = (little_word(row.above + x) & 0xFFFFFF) | (slopes << 24);
        bool is_wanted = !row.wanted || row.wanted[x];
        if (!((around & (telling * 0x01010101)) | (uint32_t)broken) && is_wanted) {
            int calm = min32(count_flat(row.above + x, telling) - RUN_FORESIGHT, row.width - x);
            for (int i = 0; i < RUN_REACH; i++) {
                row.pixels[x + i] = west;
            }
            memset(row.slopes + x, (int)slopes, RUN_REACH);
            int length = read_run(streams, model, calm, breaks);
            x += length;
            broken = length < calm;
            breaks = (2 * breaks + (uint32_t)broken) & 3;
            continue;
        }
        uint32_t level = slope_of(west - row.up[x]);
        uint32_t shape =
            (((around >> 8) & SLOPE_ACROSS) << BITS_OF_SLOPE) | (slopes >> BITS_OF_SLOPE);
        Scene scene = {row.pixels + x,
                       row.up + x,
                       row.far_up + x,
                       west,
                       (int)((shape << BITS_OF_SLOPE) | level),
                       around & 0x3F073F3F,
                       broken};
        Pixel pixel = is_wanted ? read_graphic_pixel(streams, model, &scene, is_linked) : west;
        slopes = pixel == west
                     ? level << BITS_OF_SLOPE
                     : (slope_of(pixel - row.up[x]) << BITS_OF_SLOPE) | slope_of(pixel - west);
        row.slopes[x] = (uint8_t)slopes;
        row.pixels[x++] = west = pixel;
        broken = 0;
    }
    memset(row.slopes + row.width, 0, RUN_REACH);
}

/* The row after `row`, in the memory of those that it no longer sees. */
static GraphicRow next_graphic_row(GraphicRow row, const uint8_t *wanted) {
    for (int i = 0; i < SCAN_MARGIN; i++) {
        row.far_up[-1 - i] = row.pixels[0];
        row.pixels[row.width + i] = row.pixels[row.width - 1];
    }
    return (GraphicRow){row.far_up, row.pixels, row.up, row.above, row.slopes, wanted, row.width};
}

static void decode_quick_graphic(Job *job, QuickStreams streams, const LayerHeader *header,
                                 const Map *where, Samples layer) {
    enum { ROWS_BETWEEN_CHECKPOINTS = 32 };
    ptrdiff_t stride = SCAN_MARGIN + layer.width + RUN_REACH;
    GraphicModel *model = allocate(job, GraphicModel, 1);
    Pixel *pixels = allocate(job, Pixel, 3 * stride);
    uint8_t *slopes = allocate(job, uint8_t, 2 * stride);
    if (has_failed(job)) {
        return;
    }
    start_quick_counters(&model->counters);
    memcpy(model->tops, header->tops, sizeof model->tops);
    model->channels = header->channels;
    if (header->profile == QUICK_LINKED_PROFILE) {
        start_memories(job, model, layer.height * layer.width);
    }
    pixels += SCAN_MARGIN;
    GraphicRow row = {pixels, pixels + stride, pixels + 2 * stride, slopes, slopes + stride,
                      NULL,   layer.width};
    for (int y = 0;
         !has_failed(job) && y < layer.height && (y % ROWS_BETWEEN_CHECKPOINTS || checkpoint(job));
         y++) {
        row = next_graphic_row(row, row_of_flags(where, y));
        if (model->memories) {
            read_graphic_row(&streams, model, row, true);
        } else {
            read_graphic_row(&streams, model, row, false);
        }
        paint_marked_row(layer, header, row.pixels, where, y);
    }
}

#endif
