/* Reading a pixel of graphics as one of a few colours that its surroundings suggest. */
#ifndef LACUNA_FORMAT_PIXELS_CANDIDATES_H
#define LACUNA_FORMAT_PIXELS_CANDIDATES_H

#include "format/pixels/matches.h"

/* The sources of candidates: the matches, then W, N, NW and NE, then the plane through three. */
enum { LARGE_MATCH = RECALLED, MEDIUM_MATCH, SMALL_MATCH };
enum { FROM_W = PIXEL_MATCHES, FROM_N, FROM_NW, FROM_NE, FROM_GRADIENT, SOURCES };

/* The colours on offer for one pixel, and how their sources have fared. */
typedef struct {
    Pixel colours[SOURCES];
    uint16_t failures[SOURCES * 64]; /* by source and situation, of 65536 */
    int asked[SOURCES];              /* the situations of the sources that this pixel came to */
    int reached;                     /* how many of `asked` are filled */
    int history;                     /* two bits for each of two pixels: the tries that it took */
} Candidates;

/* What is known of the question whether the pixel is `colour`. */
typedef struct {
    Pixel colour;
    int64_t off_gradient;
    int votes;      /* a bit for each match that has the colour */
    uint32_t equal; /* and for each neighbour */
} Question;

/* A neighbour's relation is how far its first channel is from the colour's, or 11 if it is equal.
 */
INLINED uint32_t relate_neighbours(const Site *site, Pixel colour, int32_t *restrict relations) {
    uint32_t equal = 0;
    for (int i = 0; i < NEIGHBOURS; i++) {
        int64_t apart = site->near[i] - colour;
        uint32_t is_equal = ((uint32_t)apart | (uint32_t)((uint64_t)apart >> 32)) == 0;
        int32_t first = (int16_t)apart, size = abs32(first);
        int32_t level = min32(size, 3) + (size >= 8) + (size >= 32);
        relations[i] = 5 + (first < 0 ? -level : level) + 6 * (int32_t)is_equal;
        equal |= is_equal << i;
    }
    return equal;
}

/* The first `count` relations as one number, which wraps. */
INLINED int32_t relations_key(const int32_t *relations, int count, uint32_t base) {
    uint32_t key = 0, digit = 1;
    UNROLLED for (int i = 0; i < count; i++) {
        key += (uint32_t)relations[i] * digit;
        digit = digit * base % (1 << 27);
    }
    return (int32_t)key;
}

/* In the order of the format's table. A profile takes the first few. */
INLINED void set_candidate_keys(uint64_t *keys, const Site *site, const Candidates *candidates,
                                const uint64_t *hashes, const Question *question,
                                const int32_t *relations) {
    const Pixel *near = site->near, *colours = candidates->colours;
    Pixel colour = question->colour;
    int64_t tried = site->rejections, equal = question->equal;
    uint64_t bend = fold((uint64_t)(near[W] - near[WW] - near[NW] + near[WWN]), 1) ^
                    (uint64_t)(near[N] - near[NW] - near[NN] + near[NNW]);
    *keys++ = fold(hashes[4], colour);
    *keys++ = fold((uint64_t)relations_key(relations, 12, 13), tried << 40);
    *keys++ = fold(hashes[12], colour);
    *keys++ = fold(fold(bend, near[NE] - near[N] - near[NNE] + near[NN]), question->off_gradient);
    *keys++ = fold(fold((uint64_t)colour, tried << 48), equal & 3);
    *keys++ = fold((uint64_t)((site->x << 8) | (tried << 4)), equal & 15);
    if (site->profile.contexts <= 6) {
        return;
    }
    *keys++ = fold(hashes[2], colour);
    *keys++ = fold((uint64_t)equal & 0xFFF, (question->votes << 16) | (tried << 24));
    *keys++ = fold(hashes[24], colour);
    *keys++ = fold((uint64_t)((site->y << 8) | (tried << 4)), equal & 15);
    *keys++ = fold((uint64_t)relations_key(relations, 6, 16), tried << 40);
    *keys++ = fold((uint64_t)equal & 0xFFFFFF, tried << 24);
    *keys++ = fold(hashes[6], colour);
    *keys++ = fold(hashes[1], colour);
    *keys++ = fold(fold((uint64_t)near[N], 1), colour);
    *keys = fold(fold(fold((uint64_t)colours[ALONG_ROW], 1), colours[DOWN_COLUMN]), colour);
}

/* Sets the features and contexts of the question whether the pixel is `colour`. */
static void describe_candidate(LearnedMixer *mixer, const Site *site, const Candidates *candidates,
                               const Matches *matches, Pixel colour) {
    enum { OTHER_FEATURES = 9 }; /* each neighbour's relation follows them */
    const Match *found = matches->found;
    int32_t *values = mixer->values, *relations = &values[OTHER_FEATURES];
    Question question = {.colour = colour, .equal = relate_neighbours(site, colour, relations)};
    question.off_gradient = colour - site->near[W] - site->near[N] + site->near[NW];
    int known = 0;
    UNROLLED for (int i = 0; i < PIXEL_MATCHES; i++) {
        question.votes |= (candidates->colours[i] == colour) << i;
        known |= (candidates->colours[i] != MISSED) << i;
    }
    int tried = site->rejections, votes = question.votes, along = tier(found[ALONG_ROW].score);
    bool is_one_match = found[ALONG_ROW].offset == found[DOWN_COLUMN].offset;
    *values++ = 2 * tried + (site->channels > 1) + 16 * (colour == 0);
    *values++ = 2 * along + (votes & 1);
    *values++ = 2 * tier(found[DOWN_COLUMN].score) + ((votes >> 1) & 1);
    *values++ = ((votes >> 2) & 3) + (known & 12) + 16 * is_one_match;
    *values++ = (votes >> 4) + 2 * (known >> 4) + 4 * (within(question.off_gradient, 3) + 3);
    *values++ = candidates->history;
    *values++ = (int32_t)(question.equal & 31);
    *values++ = site->profile.contexts;
    *values = tier(site->tops[0]);
    mixer->features = OTHER_FEATURES + site->profile.neighbours;
    mixer->head = 2 * min32(tried, 2) + (along > 4);
    memset(mixer->shifts, 0, sizeof mixer->shifts);
    set_candidate_keys(mixer->keys, site, candidates, matches->hashes, &question, relations);
    if (site->to_guide) {
        enum { BEND_KEY = 3, COLUMN_KEY = 5 };
        int likeness = 2 * site->guide_shape + (site->guide == colour);
        mixer->keys[BEND_KEY] = fold(fold((uint64_t)site->guide, 1), colour);
        mixer->keys[COLUMN_KEY] =
            fold((uint64_t)((likeness << 8) | (tried << 4)), question.equal & 15);
    }
}

static void offer_colours(const Site *site, const Matches *matches, Pixel colours[SOURCES]) {
    for (int i = 0; i < PIXEL_MATCHES; i++) {
        int32_t offset = matches->found[i].offset;
        colours[i] = offset ? site->canvas[site->at - offset] : MISSED;
    }
    for (int i = W; i <= NE; i++) {
        colours[FROM_W + i] = site->near[i];
    }
    Pixel gradient = site->near[W] + site->near[N] - site->near[NW];
    bool is_inside = (gradient >> (MOST_PLANES * CHANNEL_BITS)) == 0;
    for (int channel = 0; channel < MOST_PLANES; channel++) {
        is_inside &= channel_of(gradient, channel) <= site->tops[channel];
    }
    colours[FROM_GRADIENT] = is_inside ? gradient : MISSED;
}

/* The pixel, or `MISSED` with all the colours that it is not in `site->rejected`. */
static Pixel read_candidates(Coder *coder, LearnedMixer *mixer, MixerWeights *weights, Site *site,
                             Candidates *candidates, const Matches *matches) {
    enum { MOST_TRIED = 6, TRUSTED_SCORE = 8, HOPELESS = 0xFFFF - (1 << 11) };
    static const int order[SOURCES] = {ALONG_ROW, DOWN_COLUMN, LARGE_MATCH, MEDIUM_MATCH,
                                       FROM_W,    FROM_N,      SMALL_MATCH, FROM_GRADIENT,
                                       FROM_NE,   FROM_NW};
    offer_colours(site, matches, candidates->colours);
    site->matched = site->to_guide ? site->guide : max64(candidates->colours[ALONG_ROW], 0);
    candidates->reached = 0;
    Pixel pixel = MISSED;
    for (int i = 0; i < SOURCES && pixel == MISSED && site->rejections < MOST_TRIED; i++) {
        int source = order[i];
        Pixel colour = candidates->colours[source];
        bool is_fresh = colour != MISSED &&
                        (source >= RECALLED || matches->found[source].score >= TRUSTED_SCORE);
        for (int earlier = 0; earlier < site->rejections; earlier++) {
            is_fresh &= site->rejected[earlier] != colour;
        }
        if (!is_fresh) {
            continue;
        }
        int situation = source * 64 + candidates->history * 4 + min32(site->rejections, 3);
        candidates->asked[candidates->reached++] = situation;
        if (candidates->failures[situation] > HOPELESS) {
            continue;
        }
        describe_candidate(mixer, site, candidates, matches, colour);
        if (read_learned(coder, mixer, weights, 0, site->canvas[site->at] == colour)) {
            pixel = colour;
        } else {
            site->rejected[site->rejections++] = colour;
        }
    }
    int outcome = pixel == MISSED ? 3 : min32(site->rejections, 2);
    candidates->history = (4 * candidates->history + outcome) & 15;
    return pixel;
}

/* Keeps the record of each source that was asked or passed over. */
static void judge_sources(Candidates *candidates, Pixel pixel) {
    for (int i = 0; i < candidates->reached; i++) {
        uint16_t *failures = &candidates->failures[candidates->asked[i]];
        int32_t failed = candidates->colours[candidates->asked[i] / 64] != pixel ? 0xFFFF : 0;
        *failures = (uint16_t)(*failures + ((failed - *failures) >> 6));
    }
}

#endif
