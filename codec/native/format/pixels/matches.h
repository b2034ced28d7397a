/* Finding where the pixels around this one were seen before, and following such a copy.
 *
 * A match is an offset back along the canvas, with a score that grows while it predicts well. One
 * is carried along the row, and one down each column.
 */
#ifndef LACUNA_FORMAT_PIXELS_MATCHES_H
#define LACUNA_FORMAT_PIXELS_MATCHES_H

#include "bitstream/learned_mixing.h"
#include "format/pixels/neighbourhood.h"

enum { ALONG_ROW, DOWN_COLUMN, RECALLED, PIXEL_MATCHES = RECALLED + 3 };

enum {
    HASHED = 24,
    SETTLED_SCORE = 16, /* a column keeps a match of this score even when another scores higher */
};

typedef struct {
    int32_t offset; /* 0 is no match */
    int32_t score;
} Match;

typedef struct {
    Match match;
    int32_t calm; /* the rows for which the column has been calm */
} Column;

/* The last place of a neighbourhood. */
typedef struct {
    int32_t at;
    uint32_t check; /* 0 until it is written */
} Sighting;

typedef struct {
    uint64_t hashes[HASHED + 1]; /* entry `n` is that of the nearest `n` neighbours */
    Match found[PIXEL_MATCHES];
    Column *columns;
    Sighting *seen;
    uint32_t seen_mask;
} Matches;

/* Looks up each size of neighbourhood, and leaves this place in its stead. */
static void recall_matches(const Site *site, Matches *matches) {
    static const int sizes[] = {24, 12, 4}, first_scores[] = {4, 2, 0};
    uint64_t hash = 1, factor = 1;
    UNROLLED for (int i = 0; i < HASHED; i++) {
        factor = (factor * UINT64_C(0x9E3779B97F4A7C15)) & INT64_MAX;
        hash ^= (uint64_t)site->near[i] * factor;
        matches->hashes[i + 1] = hash;
    }
    Match own = matches->columns[site->x].match, beside = matches->columns[site->x + 1].match;
    matches->found[DOWN_COLUMN] = beside.score > 2 * own.score ? beside : own;
    UNROLLED for (int i = 0; i < LENGTH(sizes); i++) {
        /* The last place with this colour in the guide tells what that colour has become. */
        bool is_by_guide = site->to_guide && i == LENGTH(sizes) - 1;
        uint64_t key =
            is_by_guide ? fold((uint64_t)site->guide, 7) : fold(matches->hashes[sizes[i]], i);
        Sighting *slot = &matches->seen[(key >> 40) & matches->seen_mask];
        Sighting here = {site->at, (uint32_t)((key >> 24) & 0xFFFF) | 0x10000};
        int32_t offset = slot->check == here.check ? site->at - slot->at : 0;
        matches->found[RECALLED + i] = (Match){offset, first_scores[i]};
        *slot = here;
    }
}

INLINED void rescore(Match *match, bool is_right) {
    match->score = is_right ? min32(match->score + 1, 1023) : min32(match->score >> 3, 3);
}

/* Scores each match by the `pixel` just read, and carries on with the best. */
static void follow_matches(const Site *site, Matches *matches, Pixel pixel) {
    Match *found = matches->found, *best = found;
    UNROLLED for (int i = 0; i < PIXEL_MATCHES; i++) {
        bool exists = found[i].offset > 0;
        rescore(&found[i], exists & (site->canvas[site->at - found[i].offset] == pixel));
        best = exists && found[i].score > best->score ? &found[i] : best;
    }
    bool stays = found[DOWN_COLUMN].score >= min32(best->score, SETTLED_SCORE);
    matches->columns[site->x].match = stays ? found[DOWN_COLUMN] : *best;
    found[ALONG_ROW] = *best;
}

/* As `follow_matches`, for a pixel that was guessed without looking up any neighbourhood. */
INLINED void follow_quickly(Match *along, Match *down, bool along_is_right, bool down_is_right) {
    rescore(along, along_is_right);
    rescore(down, down_is_right);
    if (down->score > along->score) {
        *along = *down;
    } else if (down->score < min32(along->score, SETTLED_SCORE)) {
        *down = *along;
    }
}

#endif
