/* The quick model of photos: a linear prediction that learns, and one number for its error.
 *
 * A band of rows is read at once, each row two pixels behind the one above. No pixel of such a
 * front needs another, so the loops over its rows are for the compiler to make vectors of.
 */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_PHOTOS_H
#define LACUNA_FORMAT_PIXELS_QUICK_PHOTOS_H

#include "bitstream/lanes.h"
#include "format/pixels/quick/painting.h"
#include "format/pixels/quick/streams.h"

enum {
    BAND_ROWS = 32,
    ROW_LAG = 2,
    KEPT_FRONTS = 4,
    FIRST_LANE = 8, /* the place before it holds the last row of the band above */
    NEAR_TAPS = 4,
    PHOTO_TAPS = NEAR_TAPS + MOST_PLANES - 1,
    FINE_BITS = 4, /* predictions and misses are in sixteenths, and so within ±2^20 */
};

/* What is kept of a sample. Slopes are a pair, in the halves of a number: the step from the west
 * below that from the north. A spread is the size of the misses around, and 0 if none was read. */
enum { KEPT_VALUE, KEPT_SLOPES, KEPT_SIGNS, KEPT_SPREAD, KEPT_KINDS };

enum { WEST_TAP, NORTH_TAP, NORTH_EAST_TAP };

/* The slopes that predict a sample. */
static const struct {
    int fronts_back, rows_up, channels_back;
} PHOTO_TAP_PLACES[PHOTO_TAPS] = {{1, 0, 0}, {2, 1, 0}, {1, 1, 0}, {3, 1, 0}, {0, 0, 1}, {0, 0, 2}};

/* The samples of one channel along a front, and what they take from the channels before. */
typedef struct {
    int32_t coded[BAND_ROWS];  /* all bits set, or none */
    int32_t greens[BAND_ROWS]; /* a value is a sample less this */
    int32_t hints[BAND_ROWS];  /* the size of the misses in the channels before */
    int32_t bases[BAND_ROWS], around[BAND_ROWS], fine[BAND_ROWS];
    int32_t contexts[BAND_ROWS], numbers[BAND_ROWS], samples[BAND_ROWS], pulls[BAND_ROWS];
    Pixel pixels[BAND_ROWS];
} Front;

typedef struct {
    int32_t kept[MOST_PLANES][KEPT_FRONTS][KEPT_KINDS][FIRST_LANE + BAND_ROWS];
    uint32_t weights[MOST_PLANES][PHOTO_TAPS]; /* pairs, like slopes */
    int32_t (*seam)[MOST_PLANES][KEPT_KINDS];  /* what was kept of a band's last row, by column */
} PhotoModel;

INLINED const int32_t *photo_tap(const PhotoModel *model, int kind, int tap, int channel,
                                 int step) {
    channel -= PHOTO_TAP_PLACES[tap].channels_back;
    step = (step - PHOTO_TAP_PLACES[tap].fronts_back) & (KEPT_FRONTS - 1);
    return &model->kept[channel][step][kind][FIRST_LANE - PHOTO_TAP_PLACES[tap].rows_up];
}

/* Two grades to an octave: a float's exponent, and the bit after it. */
INLINED int32_t photo_context(int32_t doubt, int32_t leaning) {
    enum { MOST_EXACT = (1 << 24) - 1, FIRST_GRADE = 2 * (127 + 4), LEANING_GRADES = 8 };
    float exact = (float)min32(doubt, MOST_EXACT);
    int32_t bits;
    memcpy(&bits, &exact, sizeof bits);
    int32_t grade = (bits >> 22) - FIRST_GRADE;
    return 2 * grade + ((abs32(leaning) > 3) & (grade < LEANING_GRADES));
}

/* How far a prediction lies above the nearest whole value. */
INLINED int32_t leaning_of(int32_t fine) { return ((fine + 8) & 15) - 8; }

INLINED void predict_front(Front *restrict front, const PhotoModel *model, int32_t top, int channel,
                           int step) {
    enum { WEIGHT_BITS = 13, LEAST_DOUBT = 16 };
    for (int i = 0; i < BAND_ROWS; i += LANES) {
        Vector sums = v_splat(0);
        UNROLLED
        for (int tap = 0; tap < NEAR_TAPS + channel; tap++) {
            sums = v_dot_pairs(sums, v_load(photo_tap(model, KEPT_SLOPES, tap, channel, step) + i),
                               v_splat((int32_t)model->weights[channel][tap]));
        }
        v_store(front->fine + i, v_shift(sums, WEIGHT_BITS - FINE_BITS));
    }
    const int32_t *wests = photo_tap(model, KEPT_VALUE, WEST_TAP, channel, step);
    const int32_t *norths = photo_tap(model, KEPT_VALUE, NORTH_TAP, channel, step);
    const int32_t *west_spreads = photo_tap(model, KEPT_SPREAD, WEST_TAP, channel, step);
    const int32_t *north_spreads = photo_tap(model, KEPT_SPREAD, NORTH_TAP, channel, step);
    const int32_t *east_spreads = photo_tap(model, KEPT_SPREAD, NORTH_EAST_TAP, channel, step);
    for (int i = 0; i < BAND_ROWS; i++) {
        int32_t west = wests[i], north = norths[i];
        int32_t base = ((north_spreads[i] > 0) & (west_spreads[i] == 0)) ? north : west;
        int32_t around = 2 * west_spreads[i] + north_spreads[i] + east_spreads[i];
        int32_t fine = (base + front->greens[i]) * (1 << FINE_BITS) + front->fine[i];
        front->bases[i] = base;
        front->around[i] = around;
        front->fine[i] = fine = clamp32(fine, 0, top << FINE_BITS);
        int32_t doubt = 4 * around + front->hints[i] + LEAST_DOUBT;
        front->contexts[i] = photo_context(doubt, leaning_of(fine));
    }
}

INLINED void read_front_samples(Front *restrict front, QuickStreams *streams,
                                const LayerHeader *header, int channel) {
    for (int i = 0; i < BAND_ROWS; i++) {
        if (front->coded[i]) {
            const NumberTable *table =
                streams->tables[channel * NUMBER_CONTEXTS + front->contexts[i]];
            front->numbers[i] = read_number(&streams->numbers, table);
        }
    }
    int32_t top = header->tops[channel], mask = header->bound ? -1 : error_mask(top);
    uint32_t step = 2 * (uint32_t)header->bound + 1;
    for (int i = 0; i < BAND_ROWS; i++) {
        int32_t fine = front->fine[i], error = signed_number(front->numbers[i]);
        uint32_t change =
            (uint32_t)(leaning_of(fine) > 0 ? -error : error) * step; /* it may wrap */
        int32_t sample = (int32_t)((uint32_t)((fine + 8) >> FINE_BITS) + change) & mask;
        front->samples[i] = clamp32(sample, 0, top);
    }
}

INLINED void keep_front(Front *restrict front, PhotoModel *model, int channel, int step) {
    enum { MOST_PULL = 12, HALF = 1 << CHANNEL_BITS };
    const int32_t *norths = photo_tap(model, KEPT_VALUE, NORTH_TAP, channel, step);
    const int32_t *north_spreads = photo_tap(model, KEPT_SPREAD, NORTH_TAP, channel, step);
    int32_t kept[KEPT_KINDS][BAND_ROWS];
    for (int i = 0; i < BAND_ROWS; i++) {
        int32_t coded = front->coded[i], value = front->samples[i] - front->greens[i];
        int32_t miss = ((front->samples[i] << FINE_BITS) - front->fine[i]) & coded;
        int32_t across = (value - front->bases[i]) & coded;
        int32_t down = (value - norths[i]) & coded & -(north_spreads[i] > 0);
        kept[KEPT_VALUE][i] = front->bases[i] + across;
        kept[KEPT_SLOPES][i] = (int32_t)(((uint32_t)across % HALF) | ((uint32_t)down * HALF));
        kept[KEPT_SIGNS][i] = clamp32(across, -1, 1) + clamp32(down, -1, 1) * HALF;
        kept[KEPT_SPREAD][i] = max32((12 * abs32(miss) + 5 * front->around[i]) >> 5, 1) & coded;
        front->hints[i] = (front->hints[i] >> 1) + 2 * abs32(miss);
        front->pulls[i] = clamp32(miss, -MOST_PULL, MOST_PULL);
    }
    /* The seam takes the band's last row, and gives that of the band before. */
    for (int kind = 0; kind < KEPT_KINDS; kind++) {
        int32_t *lanes = &model->kept[channel][step & (KEPT_FRONTS - 1)][kind][FIRST_LANE];
        memcpy(lanes, kept[kind], sizeof kept[kind]);
        lanes[-1] = model->seam[step + ROW_LAG + ROW_LAG * BAND_ROWS][channel][kind];
        model->seam[step + ROW_LAG][channel][kind] = kept[kind][BAND_ROWS - 1];
    }
}

INLINED void learn_from_front(const Front *front, PhotoModel *model, int channel, int step) {
    UNROLLED
    for (int tap = 0; tap < NEAR_TAPS + channel; tap++) {
        const int32_t *signs = photo_tap(model, KEPT_SIGNS, tap, channel, step);
        Vector sums = v_splat(0);
        for (int i = 0; i < BAND_ROWS; i += LANES) {
            sums = v_add(sums, v_mul(v_load(signs + i), v_load(front->pulls + i)));
        }
        model->weights[channel][tap] += (uint32_t)v_total(sums);
    }
}

INLINED void read_front(Front *restrict front, QuickStreams *streams, PhotoModel *model,
                        const LayerHeader *header, int step) {
    memset(front->greens, 0, sizeof front->greens);
    memset(front->hints, 0, sizeof front->hints);
    UNROLLED
    for (int channel = 0; channel < MOST_PLANES; channel++) {
        if (channel == header->channels) {
            break;
        }
        predict_front(front, model, header->tops[channel], channel, step);
        read_front_samples(front, streams, header, channel);
        keep_front(front, model, channel, step);
        learn_from_front(front, model, channel, step);
        for (int i = 0; i < BAND_ROWS; i++) {
            Pixel sample = (Pixel)front->samples[i] << (CHANNEL_BITS * channel);
            front->pixels[i] = channel ? front->pixels[i] | sample : sample;
        }
        if (!channel && header->profile == QUICK_LINKED_PROFILE) {
            memcpy(front->greens, front->samples, sizeof front->greens);
        }
    }
}

/* Reads the pixels that `band` marks onto `canvas`. Its rows lie `stride` apart. */
static void read_band(QuickStreams *shared, PhotoModel *model, const LayerHeader *header, Map band,
                      Pixel *canvas, int stride) {
    QuickStreams streams = *shared; /* a copy can stay in registers */
    _Alignas(ALIGNMENT) Front front = {0};
    memset(model->kept, 0, sizeof model->kept);
    /* The first two steps only fetch from the seam. */
    for (int step = -ROW_LAG; step < band.width + ROW_LAG * (band.height - 1); step++) {
        int first = max32(((step - band.width) >> 1) + 1, 0),
            end = min32((step >> 1) + 1, band.height);
        for (int row = 0; row < BAND_ROWS; row++) {
            front.coded[row] = -((first <= row) & (row < end));
        }
        for (int row = first; band.values && row < end; row++) {
            front.coded[row] = -*map_at(&band, row, step - ROW_LAG * row);
        }
        read_front(&front, &streams, model, header, step);
        for (int row = first; row < end; row++) {
            canvas[step + (stride - ROW_LAG) * row] = front.pixels[row];
        }
    }
    *shared = streams;
}

static void decode_quick_photo(Job *job, QuickStreams streams, const LayerHeader *header,
                               const Map *where, Samples layer) {
    int stride = layer.width + 2 * SCAN_MARGIN;
    Pixel *canvas = allocate(job, Pixel, BAND_ROWS * stride);
    PhotoModel *model = allocate(job, PhotoModel, 1);
    if (!model) {
        return;
    }
    size_t columns = (size_t)layer.width + 2 * ROW_LAG * BAND_ROWS + 1;
    model->seam = allocate_bytes(job, columns * sizeof *model->seam);
    for (int channel = 0; channel < MOST_PLANES; channel++) {
        model->weights[channel][WEST_TAP] = (uint32_t)-3072 << CHANNEL_BITS;
        model->weights[channel][NORTH_TAP] = 5120;
    }
    for (int y = 0; !has_failed(job) && y < layer.height && checkpoint(job); y += BAND_ROWS) {
        Map band = {where->values ? map_at(where, y, 0) : NULL, min32(layer.height - y, BAND_ROWS),
                    layer.width};
        read_band(&streams, model, header, band, canvas, stride);
        for (int row = 0; row < band.height; row++) {
            paint_marked_row(layer, header, canvas + (ptrdiff_t)row * stride, where, y + row);
        }
    }
}

#endif
