/* What is sent about a tile's detail, and its syntax. */
#ifndef LACUNA_FORMAT_DETAIL_RECIPE_H
#define LACUNA_FORMAT_DETAIL_RECIPE_H

#include "bitstream/mixing.h"
#include "planes.h"

enum {
    DETAIL_CELL = 32,
    OCTAVES = 3, /* of the picture's own detail, the finest first */
    RINGS = 4,
    ORIENTATIONS = 4,
    SPECTRUM_BANDS = RINGS * ORIENTATIONS,
    MOST_TEXTURES = 16,
    STEEPEST_TINT = 7,
    LIMIT_BITS = 8, /* a recipe's limits are in units of this many bits */
};

/* A few textures, and for each cell which one to add, how much, and how far to boost its own. */
typedef struct {
    int32_t boost_limit, activity_limit;
    int32_t calm; /* added to the activity, so that a flat area has texture too */
    int textures;
    int exemplars[MOST_TEXTURES]; /* 0 for noise, or 1 + the index of its first cell */
    Map emphasis;                 /* by plane and octave: what a boost amplifies */
    Map spectra, chroma_spectra;  /* by texture, then by band, or by chroma plane and ring */
    Map tints;                    /* by texture and chroma plane */
    Map picks, levels, boosts;    /* by cell */
} Recipe;

enum { TOLD_APART = 3, TABLE_CONTEXTS = (2 * TOLD_APART + 1) * (2 * TOLD_APART + 1) };

/* Each value in unary, judged by how far the count has come toward its neighbours'. */
static Map read_table(Job *job, Coder *coder, Mixer *mixer, int rows, int columns, int highest) {
    Map table = new_map(job, rows, columns);
    for (int i = 0; table.values && i < rows * columns; i++) {
        uint8_t *value = &table.values[i];
        int row = i / columns, column = i % columns;
        int left = column ? value[-1]
                   : row  ? value[-columns]
                          : 0,
            above = row ? value[-columns] : left;
        int ahead = row && column + 1 < columns ? value[1 - columns] : above, count = 0;
        for (; count < highest; count++) {
            int to_left = within(left - count, TOLD_APART) + TOLD_APART;
            const int contexts[] = {
                to_left * (2 * TOLD_APART + 1) + within(above - count, TOLD_APART) + TOLD_APART,
                within(left + above + ahead - 3 * count, 2 * TOLD_APART) + 2 * TOLD_APART,
                2 * count + (count == left || count == above || count == ahead),
            };
            if (!read_mixed(coder, mixer, contexts)) {
                break;
            }
        }
        *value = (uint8_t)count;
    }
    return table;
}

static bool unpack_recipe(Job *job, Bytes part, const Planes *planes, bool has_boost,
                          Recipe *recipe) {
    enum { LARGEST_LIMIT = 1023, LOUDEST_BAND = 15, HIGHEST_LEVEL = 24, HIGHEST_BOOST = 7 };
    int rows = ceil_divide(planes->height, DETAIL_CELL),
        columns = ceil_divide(planes->width, DETAIL_CELL);
    Fields fields = read_fields(job, part, "a tile's detail");
    int count = recipe->textures = take_int(&fields, "its textures", 1, MOST_TEXTURES);
    recipe->boost_limit = has_boost ? take_int(&fields, "its boost limit", 1, LARGEST_LIMIT) : 0;
    recipe->calm = take_int(&fields, "its calm", 1, LARGEST_LIMIT);
    recipe->activity_limit = take_int(&fields, "its activity limit", 1, LARGEST_LIMIT);
    for (int i = 0; i < count; i++) {
        recipe->exemplars[i] = take_int(&fields, "an exemplar", 0, rows * columns);
    }
    Mixer *mixer = allocate(job, Mixer, 1);
    if (has_failed(job)) {
        return false;
    }
    Coder coder = new_reader(fields.rest);
    int chroma = planes->count - 1;
    start_mixer(mixer, TABLE_CONTEXTS);
    if (has_boost) {
        recipe->emphasis = read_table(job, &coder, mixer, planes->count, OCTAVES, LOUDEST_BAND);
    }
    recipe->spectra = read_table(job, &coder, mixer, count, SPECTRUM_BANDS, LOUDEST_BAND);
    recipe->chroma_spectra = read_table(job, &coder, mixer, count, chroma * RINGS, LOUDEST_BAND);
    recipe->tints = read_table(job, &coder, mixer, count, chroma, 2 * STEEPEST_TINT);
    start_mixer(mixer, TABLE_CONTEXTS);
    recipe->picks = read_table(job, &coder, mixer, rows, columns, count - 1);
    start_mixer(mixer, TABLE_CONTEXTS);
    recipe->levels = read_table(job, &coder, mixer, rows, columns, HIGHEST_LEVEL);
    if (has_boost) {
        start_mixer(mixer, TABLE_CONTEXTS);
        recipe->boosts = read_table(job, &coder, mixer, rows, columns, HIGHEST_BOOST);
    }
    return !has_failed(job);
}

#endif
