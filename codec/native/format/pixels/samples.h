/* Reading a pixel one sample at a time.
 *
 * In graphics a few guesses are asked about first. Then the range of values is split until one is
 * left. The distribution gives each decision its odds, and hashed contexts may correct them.
 */
#ifndef LACUNA_FORMAT_PIXELS_SAMPLES_H
#define LACUNA_FORMAT_PIXELS_SAMPLES_H

#include "bitstream/learned_mixing.h"
#include "format/pixels/distribution.h"

enum { GUESSES = 3, HINTS = 8, MEMORY_BITS = 14 };

/* The sample in hand. */
typedef struct {
    Distribution distribution;
    int channel;
    int32_t rehearsed;                 /* its value, if there is no coder */
    int32_t anchors[LEARNED_CONTEXTS]; /* the value that each context counts from */
    int32_t hints[HINTS];              /* likely values, of which the first are also guesses */
    int32_t excluded[MOST_REJECTED];   /* values that it is known not to have */
    int32_t masses[MOST_REJECTED];     /* and theirs */
    int exclusions;
    int slot;                         /* in the memory */
    int32_t memory[1 << MEMORY_BITS]; /* one more than the value that last came in some context */
} SampleModel;

/* One channel of the pixels around. */
typedef struct {
    int32_t west, north, corner, matched;
} Around;

INLINED Around around_in(const Site *site, int channel) {
    return (Around){channel_of(site->near[W], channel), channel_of(site->near[N], channel),
                    channel_of(site->near[NW], channel), channel_of(site->matched, channel)};
}

/* Sets the contexts and hints for the next channel of `pixel`, in the order of the format's table.
 * A context counts values from its anchor, so those with one learn about differences. */
static void prepare_sample(const Site *site, SampleModel *model, const Predictor *predictor,
                           Pixel pixel, uint64_t *keys) {
    int channel = model->channel;
    uint64_t own = fold((uint64_t)channel, 4), known = fold((uint64_t)pixel << 2, channel + 1);
    *keys++ = known;
    if (site->profile.contexts == 1) {
        return;
    }
    const Distribution *distribution = &model->distribution;
    const Pixel *near = site->near;
    int32_t last = channel ? channel_of(pixel, channel - 1) : 0;
    Around is = around_in(site, channel),
           was = channel ? around_in(site, channel - 1) : (Around){0};
    Around from = {last - was.west, last - was.north, last - was.corner, last - was.matched};
    int32_t mean = (distribution->mean + INDEX_HALF) >> FRACTION_BITS;
    int32_t blend = (predictor->blend + INDEX_HALF) >> FRACTION_BITS;
    uint64_t pair = fold(fold(known, near[W]), near[N]);
    model->slot = (int)((channel ? known : pair) >> 40) & (LENGTH(model->memory) - 1);
    int32_t recalled = channel ? model->memory[model->slot] - 1 : -1;
    int32_t like_match = is.matched + from.matched, gradient = is.west + is.north - is.corner;
    const int32_t hints[HINTS] = {
        recalled,   blend,   mean,    is.west + from.west, is.north + from.north,
        like_match, is.west, is.north};
    const int32_t anchors[LEARNED_CONTEXTS] = {0, mean,     0,       blend,    0,          is.west,
                                               0, gradient, 0,       is.north, like_match, 0,
                                               0, last,     is.west, 0};
    memcpy(model->hints, hints, sizeof hints);
    memcpy(model->anchors, anchors, sizeof anchors);
    *keys++ = fold(own, 8 * tier(distribution->width >> 3) + ((distribution->mean >> 3) & 7));
    if (site->profile.contexts == 2) {
        return;
    }
    int32_t ahead = channel_of(near[NE], channel);
    *keys++ = fold(known, near[W]);
    *keys++ = fold(own, (predictor->blend >> 3) & 7);
    if (site->to_guide) {
        enum { RISE_ABOVE_KEY = 5 };
        *keys++ = fold(known, site->guide);
        *keys++ = fold(own, 256 + (tier(site->guide_error) >> 1));
        model->anchors[RISE_ABOVE_KEY] = like_match;
    } else {
        *keys++ = fold(known, near[N]);
        *keys++ = fold(fold(fold(own, is.north - is.corner), ahead - is.north), from.west);
    }
    if (site->profile.contexts <= 6) {
        return;
    }
    *keys++ = pair;
    *keys++ = fold(fold(own, from.west + from.north - from.corner), 0);
    *keys++ = channel ? fold(fold(known, predictor->darkest), predictor->lightest)
                      : fold(fold(own, is.west >> 4), is.north >> 4);
    *keys++ = fold(fold(own, is.west - is.corner), is.north - channel_of(near[NN], channel)) ^
              (uint64_t)from.north;
    *keys++ = fold(own, from.matched);
    *keys++ = fold(known, site->matched);
    *keys++ = fold(fold(own, last), mean >> 2);
    *keys++ = fold(fold(own, is.west - was.west), is.north - was.north);
    *keys++ = fold(fold(own, is.west - channel_of(near[WW], channel)), from.west);
    *keys = channel ? own : fold(fold(pair, near[NW]), near[NE]);
}

/* Sets the features and contexts of a question. A split is at `middle`; a guess is `low`, and the
 * other two are one more. */
static void describe_range(LearnedMixer *mixer, const Site *site, const SampleModel *model,
                           int32_t prior, int32_t low, int32_t middle, int32_t high) {
    enum { FEW_FEATURES = 4, ALL_FEATURES = 6 + HINTS };
    int size = tier(high - low - 1), channel = site->channels > 1 ? model->channel : 3;
    /* Guesses and wide splits have counters of their own. */
    int32_t shift = middle + 4099 * (size == 0 ? 1 : size <= 4 ? 0 : size - 3);
    UNROLLED for (int i = 0; i < LEARNED_CONTEXTS; i += LANES) {
        v_store(&mixer->shifts[i], v_sub(v_splat(shift), v_load(&model->anchors[i])));
    }
    int32_t *restrict values = mixer->values;
    *values++ = clamp32((prior >> 7) + 16, 0, 31);
    *values++ = 8 * channel + min32(model->exclusions, 7);
    *values++ = tier(model->distribution.width >> 3);
    *values++ = size + 16 * site->profile.network;
    mixer->head = 2 * channel + (size > 2);
    mixer->features = site->profile.contexts == 1 ? FEW_FEATURES : ALL_FEATURES;
    if (site->profile.contexts == 1) {
        return;
    }
    *values++ = site->profile.contexts;
    *values++ = 4 * min32(site->rejections, 7) + (low <= 0) + 2 * (high > model->distribution.top);
    for (int i = 0; i < HINTS; i++) {
        int32_t hint = model->hints[i];
        int32_t place = 1 + (hint >= low) + (hint >= middle - 1) + (hint >= middle) +
                        (hint > middle) + (hint >= high);
        values[i] = 8 * channel + (hint >= 0 ? place : 0);
    }
}

/* The sample, or `MISSED` with all the values that it is not ruled out for `read_splits`. */
static int32_t read_guesses(Coder *coder, LearnedMixer *mixer, MixerWeights *weights,
                            const Site *site, SampleModel *model, Pixel pixel) {
    enum { UNLIKELY_SHIFT = 4, UNLIKELY_RECALLED_SHIFT = 9 };
    const Distribution *distribution = &model->distribution;
    int channel = model->channel, rejections = channel == site->channels - 1 ? site->rejections : 0;
    int32_t left = whole_mass(distribution);
    for (int i = -rejections; i < GUESSES; i++) { /* first the rejected colours, at no cost */
        Pixel rejected = i < 0 ? site->rejected[-1 - i] : pixel;
        int32_t value = i < 0 ? channel_of(rejected, channel) : model->hints[i];
        bool is_fresh = (rejected & (power_of_two(CHANNEL_BITS * channel) - 1)) == pixel &&
                        0 <= value && value <= distribution->top;
        for (int earlier = 0; earlier < model->exclusions; earlier++) {
            is_fresh &= model->excluded[earlier] != value;
        }
        if (!is_fresh) {
            continue;
        }
        int32_t mass = mass_below(distribution, value + 1) - mass_below(distribution, value);
        if (mass == left) {
            return value;
        }
        if (i >= 0) {
            if (mass < left >> (i ? UNLIKELY_SHIFT : UNLIKELY_RECALLED_SHIFT)) {
                continue;
            }
            int32_t prior = stretch((int32_t)((int64_t)mass * CERTAIN / left));
            describe_range(mixer, site, model, prior, value, value + 1, value + 1);
            if (read_learned(coder, mixer, weights, prior, model->rehearsed == value)) {
                return value;
            }
        }
        model->excluded[model->exclusions] = value;
        model->masses[model->exclusions++] = mass;
        left -= mass;
    }
    return MISSED;
}

/* Outward from `pivot` in growing strides, and then by halves. */
INLINED int32_t next_split(int32_t low, int32_t high, int32_t pivot, int32_t unit) {
    int32_t middle = low >= pivot    ? low + max32(unit, low - pivot)
                     : high <= pivot ? high - max32(unit, pivot - high)
                                     : pivot;
    return low < middle && middle < high ? middle : (low + high) >> 1;
}

/* Reads a sample to within the bound: a search over bins of values, one centred on the mean. */
static int32_t read_splits(Coder *coder, LearnedMixer *mixer, MixerWeights *weights,
                           const Site *site, const SampleModel *model) {
    enum { LEAST_UNIT = 8, SETTLED = 128 }; /* longer odds than that are not worth mixing */
    const Distribution *distribution = &model->distribution;
    int32_t top = distribution->top, bound = site->bound, step = 2 * bound + 1;
    int32_t centre = (distribution->mean + INDEX_HALF) >> FRACTION_BITS;
    int32_t start = 0, low = 0, high = top + 1;
    int64_t width = distribution->width;
    if (bound) {
        start = (centre + bound) % step - 2 * bound;
        high = (top - start) / step + 1;
        centre = (centre - start) / step;
        width /= step;
    }
    int32_t unit = max32(2 << tier(width >> (FRACTION_BITS - 1)), LEAST_UNIT);
    int32_t pivot = (centre + unit / 2) & -unit, below_low = 0,
            below_high = whole_mass(distribution);
    while (high - low > 1) {
        int32_t middle = next_split(low, high, pivot, unit), edge = start + middle * step;
        int32_t below = mass_below(distribution, edge);
        int64_t lower = below - below_low, upper = below_high - below;
        for (int i = 0; i < model->exclusions; i++) {
            int32_t value = model->excluded[i];
            lower -= low <= value && value < middle ? model->masses[i] : 0;
            upper -= middle <= value && value < high ? model->masses[i] : 0;
        }
        int bit = upper > 0;
        if (lower && upper) {
            int32_t odds = (int32_t)clamp64(
                (int64_t)((uint64_t)upper * CERTAIN / (uint64_t)(lower + upper)), 1, CERTAIN - 1);
            if (high - low <= site->profile.mixed && SETTLED < odds && odds < CERTAIN - SETTLED) {
                int32_t prior = stretch(odds);
                describe_range(mixer, site, model, prior, start + low * step, edge,
                               start + high * step);
                bit = read_learned(coder, mixer, weights, prior, model->rehearsed >= edge);
            } else {
                bit = read_or_rehearse(coder, odds, model->rehearsed >= edge);
            }
        }
        low = bit ? middle : low;
        below_low = bit ? below : below_low;
        high = bit ? high : middle;
        below_high = bit ? below_high : below;
    }
    return clamp32(start + low * step + bound, 0, top);
}

#endif
