/* The raster scan that reads one layer onto a blank canvas. */
#ifndef LACUNA_FORMAT_PIXELS_SCAN_H
#define LACUNA_FORMAT_PIXELS_SCAN_H

#include "format/pixels/candidates.h"
#include "format/pixels/header.h"
#include "format/pixels/quick_guess.h"
#include "format/pixels/samples.h"

enum { OF_CANDIDATES, OF_GUESSES, OF_SPLITS, OF_PHOTO_SPLITS, DECISION_KINDS };

typedef struct {
    MixerWeights weights[DECISION_KINDS]; /* only those in use are ever touched */
    Predictor predictor;
    LearnedMixer mixer;
    Site site;
    Matches matches;
    Candidates candidates;
    SampleModel samples;
    Risks risks;
} Scan;

static void load_mixer_weights(MixerWeights *weights, int kind) {
    enum { SCALE = 32 }; /* the table keeps five bits fewer */
    for (int row = 0; row < MIXER_ROWS; row++) {
        for (int i = 0; i < MIXER_UNITS; i++) {
            weights->rows[row][i] = (int16_t)(lacuna_pixels_1.rows[kind][row][i] * SCALE);
        }
    }
    memcpy(weights->heads, lacuna_pixels_1.heads[kind], sizeof weights->heads);
}

static Scan *new_scan(Job *job, const LayerHeader *header, int height, int width) {
    Scan *scan = allocate(job, Scan, 1);
    if (!scan) {
        return NULL;
    }
    Site *site = &scan->site;
    site->profile = PROFILE_TABLE[header->is_graphic][header->profile];
    site->is_graphic = header->is_graphic;
    site->channels = header->channels;
    site->bound = header->bound;
    memcpy(site->tops, header->tops, sizeof site->tops);
    site->stride = width + 2 * SCAN_MARGIN;
    site->canvas = allocate(job, Pixel, (height + SCAN_MARGIN) * site->stride);
    start_predictor(job, site, width, &scan->predictor);
    int contexts = scan->mixer.contexts = site->profile.contexts;
    int size_bits =
        clamp32(bit_length(height * width) - 3, 12, 19) + 2 * (contexts > 6) + (site->channels > 1);
    scan->mixer.counter_mask = (2U << size_bits) - 1;
    scan->mixer.counters = allocate(job, HashedCounter, contexts ? 2 << size_bits : 0);
    for (int kind = 0; contexts && kind < DECISION_KINDS; kind++) {
        if (site->is_graphic != (kind == OF_PHOTO_SPLITS)) {
            load_mixer_weights(&scan->weights[kind], kind);
        }
    }
    if (site->is_graphic) {
        start_risks(scan->risks);
        scan->matches.columns = allocate(job, Column, width + 1);
        scan->matches.seen_mask = (1U << (size_bits - 1)) - 1;
        scan->matches.seen = allocate(job, Sighting, 1 << (size_bits - 1));
    }
    return has_failed(job) ? NULL : scan;
}

static Pixel read_samples(Coder *coder, Scan *scan) {
    const Site *site = &scan->site;
    SampleModel *model = &scan->samples;
    MixerWeights *of_splits = &scan->weights[site->is_graphic ? OF_SPLITS : OF_PHOTO_SPLITS];
    Pixel pixel = 0;
    gather_surroundings(site, &scan->predictor);
    for (int channel = 0; channel < site->channels; channel++) {
        predict_sample(site, &scan->predictor, pixel, channel);
        shape_bumps(site, &scan->predictor, site->tops[channel], &model->distribution);
        model->channel = channel;
        model->rehearsed = channel_of(site->canvas[site->at], channel);
        model->exclusions = 0;
        if (site->profile.contexts) {
            prepare_sample(site, model, &scan->predictor, pixel, scan->mixer.keys);
        }
        int32_t value = MISSED;
        if (site->is_graphic) {
            value =
                read_guesses(coder, &scan->mixer, &scan->weights[OF_GUESSES], site, model, pixel);
        }
        if (value == MISSED) {
            value = read_splits(coder, &scan->mixer, of_splits, site, model);
        }
        model->memory[model->slot] = value + 1;
        pixel |= (Pixel)value << (CHANNEL_BITS * channel);
        learn_sample(site, &scan->predictor, pixel, channel);
    }
    return pixel;
}

/* A pixel that the quick guess has not found. */
static Pixel read_pixel(Coder *coder, Scan *scan) {
    Site *site = &scan->site;
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) { site->near[i] = neighbour_of(site, i); }
    if (!site->is_graphic) {
        return read_samples(coder, scan);
    }
    if (site->to_guide) {
        look_at_guide(site);
    }
    recall_matches(site, &scan->matches);
    Pixel pixel = read_candidates(coder, &scan->mixer, &scan->weights[OF_CANDIDATES], site,
                                  &scan->candidates, &scan->matches);
    pixel = pixel == MISSED ? read_samples(coder, scan) : pixel;
    follow_matches(site, &scan->matches, pixel);
    judge_sources(&scan->candidates, pixel);
    return pixel;
}

/* Fills the margins that row `y` sees, and returns the place of its first pixel. */
static int start_row(Scan *scan, int y) {
    Site *site = &scan->site;
    int start = (y + SCAN_MARGIN) * site->stride + SCAN_MARGIN;
    for (int i = 1; i <= SCAN_MARGIN; i++) {
        site->canvas[start - i] = site->canvas[start - site->stride];
        site->canvas[start - SCAN_MARGIN - i] = site->canvas[start - 2 * SCAN_MARGIN - 1];
    }
    for (int channel = 0; channel < site->channels; channel++) {
        size_t width = (size_t)site->stride - 2 * SCAN_MARGIN;
        memset(error_row(&scan->predictor, channel, y), 0, width * sizeof(int32_t));
    }
    site->y = y;
    return start;
}

/* Reads the pixels of row `y` that `where` marks, or all if that has no values. Returns the row.
 * Without a `coder` the canvas holds them already, and the models only learn from them. */
static const Pixel *read_row(Coder *coder, Scan *scan, const Map *where, int y) {
    Site *site = &scan->site;
    int start = start_row(scan, y), stride = site->stride, width = stride - 2 * SCAN_MARGIN;
    int to_guide = site->to_guide;
    const uint8_t *is_coded = where->values ? map_at(where, y, 0) : NULL;
    for (int x = 0, run = 0, still = 0; x < width; x++) {
        Pixel *here = &site->canvas[start + x], west = here[-1];
        bool is_even =
            (here[3 - stride] == west) & (here[3 - 2 * stride] == west) & (here[-2] == west);
        run = is_even ? run + 1 : 0;
        if (to_guide) {
            bool is_same =
                (here[-1 - to_guide] == west) & (here[1 - stride - to_guide] == here[1 - stride]);
            still = is_same ? still + 1 : 0;
        }
        if (is_coded && !is_coded[x] && site->is_guided) {
            continue; /* the canvas already holds the guide's pixel */
        }
        if (is_coded && !is_coded[x]) { /* it takes the nearest coded pixel */
            bool has_ahead = y && x + 1 < width && is_coded[x + 1 - width];
            *here = has_ahead ? here[1 - stride] : y && is_coded[x - width] ? here[-stride] : west;
            continue;
        }
        site->x = x;
        site->at = start + x;
        site->rejections = 0;
        if (site->is_graphic) {
            Guess guess;
            bool is_right =
                read_quick_guess(coder, scan->risks, site, &scan->matches, run, still, &guess);
            Pixel pixel = is_right ? guess.colour : read_pixel(coder, scan);
            judge_guess(guess, pixel);
            *here = pixel;
        } else {
            *here = read_pixel(coder, scan);
        }
    }
    return &site->canvas[start];
}

#endif
