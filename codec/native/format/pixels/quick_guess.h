/* The fast path through graphics: one guess, and one counter of how often such a guess fails. */
#ifndef LACUNA_FORMAT_PIXELS_QUICK_GUESS_H
#define LACUNA_FORMAT_PIXELS_QUICK_GUESS_H

#include "format/pixels/matches.h"

enum {
    CALM_RUN = 7, /* columns of one colour, up to three ahead, that make an area calm */
    CALM_CONTEXTS = 2 * 16 * 16, /* and as many again where the picture is like its guide */
    GLANCE = 10,                 /* neighbours that the guess is compared with elsewhere */
    SURE_SCORE = 32,             /* a match with this score makes the guess */
    RISK_BITS = 21,
    RISK_COUNT_BITS = 10,
};

enum { NO_VOTE, VOTES_AGAINST, VOTES_FOR, SURELY_FOR };

/* In each context, the chance that a guess fails, above a count. */
typedef int32_t Risks[2 * CALM_CONTEXTS + (16 << GLANCE)];

typedef struct {
    Pixel colour;
    int32_t *risk;
} Guess;

static void start_risks(Risks risks) {
    for (size_t i = 0; i < sizeof(Risks) / sizeof *risks; i++) {
        risks[i] = 1 << (RISK_BITS + RISK_COUNT_BITS - 3);
    }
}

/* Lower risks to start from, the longer an area has been calm. */
static void trust_long_runs(Risks risks) {
    for (int i = 0; i < 2 * CALM_CONTEXTS; i++) {
        int along = i / 32 % 16, down = i / 2 % 16;
        risks[i] >>= (along + down) >> 1;
    }
}

INLINED int agreement(const Pixel *here, Match match, Pixel guess) {
    if (match.score == 0) {
        return NO_VOTE;
    }
    if (here[-match.offset] != guess) {
        return VOTES_AGAINST;
    }
    return match.score >= SURE_SCORE ? SURELY_FOR : VOTES_FOR;
}

/* Whether the pixel is the `guess`. False also if that is too doubtful to ask about. `run` is the
 * number of columns for which the neighbourhood has had one colour, and `still` that for which it
 * has been as in the guide. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the risk is updated through `guess` */
INLINED bool read_quick_guess(Coder *coder, Risks risks, Site *site, Matches *matches, int run,
                              int still, Guess *guess) {
    const Pixel *here = &site->canvas[site->at];
    Match *followed = &matches->found[ALONG_ROW];
    Column *column = &matches->columns[site->x];
    Pixel colour = here[-1];
    if (run < CALM_RUN && followed->score >= SURE_SCORE) {
        colour = here[-followed->offset];
    } else if (colour == here[-site->stride - 1]) {
        colour = here[-site->stride];
    }
    int along = agreement(here, *followed, colour), down = agreement(here, column->match, colour);
    bool is_calm = run >= CALM_RUN && along != VOTES_AGAINST && down != VOTES_AGAINST;
    int context = along * 4 + down;
    if (still >= CALM_RUN) {
        colour = here[-site->to_guide];
        is_calm = true;
        bool is_edge = colour != here[-1] && colour != here[-site->stride];
        context = CALM_CONTEXTS + (tier(still) * 16 + tier(column->calm++)) * 2 + is_edge;
    } else if (is_calm) {
        context = (tier(run) * 16 + tier(column->calm++)) * 2 + (along == SURELY_FOR);
    } else {
        column->calm = 0;
        UNROLLED for (int i = 0; i < GLANCE; i++) {
            context = 2 * context + (neighbour_of(site, i) == colour);
        }
        context += 2 * CALM_CONTEXTS;
    }
    *guess = (Guess){colour, &risks[context]};
    int32_t risk = risks[context] >> (RISK_BITS + RISK_COUNT_BITS - PROBABILITY_BITS);
    if (!is_calm && risk >= site->profile.doubt) {
        return false;
    }
    if (read_or_rehearse(coder, max32(risk, 1), *here != colour)) {
        site->rejected[site->rejections++] = colour;
        return false;
    }
    if (!is_calm) {
        follow_quickly(followed, &column->match, along >= VOTES_FOR, down >= VOTES_FOR);
    }
    return true;
}

/* Learns whether the guess was right, even if it was not asked about. */
INLINED void judge_guess(Guess guess, Pixel pixel) {
    enum { COUNT_LIMIT = 1021 };
    int32_t risk = *guess.risk >> RISK_COUNT_BITS,
            count = *guess.risk & ((1 << RISK_COUNT_BITS) - 1);
    risk += ((pixel != guess.colour ? (1 << RISK_BITS) - 1 : 0) - risk) >> bit_length(count + 2);
    *guess.risk = (risk << RISK_COUNT_BITS) | min32(count + 1, COUNT_LIMIT);
}

#endif
