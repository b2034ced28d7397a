/* Adding detail to a tile: a boost of what survived, and texture in place of what did not. */
#ifndef LACUNA_FORMAT_DETAIL_SYNTHESIS_H
#define LACUNA_FORMAT_DETAIL_SYNTHESIS_H

#include "bitstream/lanes.h"
#include "format/detail/swatches.h"

enum { LARGEST_GAP = 1 << (OCTAVES - 1), OVERLAP = 16 };

typedef struct {
    Recipe recipe;
    Planes blurred;  /* the plane in hand, ever more blurred */
    Planes strength; /* how much texture each pixel takes, up to 256 */
    Planes spread;   /* the boosts, in 16ths, blurred from cell to cell */
    Swatch *swatches;
    int32_t *line; /* scratch */
} Synthesis;

/* Weights of 1, 2, 1 both ways, `gap` pixels apart, from the first plane to the first. */
static void blur(Planes source, int gap, int32_t *line, Planes out) {
    int32_t *middle = line + gap;
    for (int y = 0; y < source.height; y++) {
        const int32_t *above = plane_row(&source, 0, max32(y - gap, 0)),
                      *own = plane_row(&source, 0, y);
        const int32_t *below = plane_row(&source, 0, min32(y + gap, source.height - 1));
        for (int x = 0; x < source.width; x++) {
            middle[x] = above[x] + 2 * own[x] + below[x];
        }
        for (int x = 0; x < gap; x++) {
            line[x] = middle[0];
            middle[source.width + x] = middle[source.width - 1];
        }
        int32_t *row = plane_row(&out, 0, y);
        for (int x = 0; x < source.width; x++) {
            row[x] = (line[x] + 2 * middle[x] + middle[x + gap] + 8) >> 4;
        }
    }
}

static void split_scales(const Synthesis *synthesis, Planes plane) {
    for (int octave = 0; octave < OCTAVES; octave++) {
        Planes next = one_plane(&synthesis->blurred, octave);
        blur(plane, 1 << octave, synthesis->line, next);
        plane = next;
    }
}

/* Each value becomes the mean size of those around it. It uses `spread` as scratch. */
static void take_local_size(const Synthesis *synthesis, Planes plane) {
    for (int y = 0; y < plane.height; y++) {
        int32_t *row = plane_row(&plane, 0, y);
        for (int x = 0; x < plane.width; x++) {
            row[x] = abs32(row[x]);
        }
    }
    blur(plane, 1, synthesis->line, synthesis->spread);
    blur(synthesis->spread, 2, synthesis->line, plane);
}

/* How busy the luma is, whose scales are in hand. */
static void measure_activity(const Synthesis *synthesis, Planes luma, Planes activity) {
    for (int y = 0; y < luma.height; y++) {
        const int32_t *own = plane_row(&luma, 0, y), *twice = plane_row(&synthesis->blurred, 1, y);
        int32_t *row = plane_row(&activity, 0, y);
        for (int x = 0; x < luma.width; x++) {
            row[x] = own[x] - twice[x];
        }
    }
    take_local_size(synthesis, activity);
}

/* Most where the luma is busy already. */
static void measure_strength(const Synthesis *synthesis, Planes luma) {
    const Recipe *recipe = &synthesis->recipe;
    measure_activity(synthesis, luma, synthesis->strength);
    int32_t limit = recipe->activity_limit << LIMIT_BITS, calm = recipe->calm << LIMIT_BITS;
    int32_t full = recipe->calm + recipe->activity_limit;
    for (int y = 0; y < luma.height; y++) {
        int32_t *row = plane_row(&synthesis->strength, 0, y);
        for (int x = 0; x < luma.width; x++) {
            row[x] = divide(min32(row[x], limit) + calm, full);
        }
    }
}

/* It uses `blurred` as scratch. */
static void spread_boosts(const Synthesis *synthesis) {
    Planes spread = synthesis->spread;
    for (int y = 0; y < spread.height; y++) {
        const uint8_t *boosts = map_at(&synthesis->recipe.boosts, y / DETAIL_CELL, 0);
        int32_t *row = plane_row(&spread, 0, y);
        for (int x = 0; x < spread.width; x += LANES) {
            v_store(&row[x], v_splat(16 * boosts[x / DETAIL_CELL]));
        }
    }
    blur(spread, 2, synthesis->line, synthesis->blurred);
    blur(synthesis->blurred, 4, synthesis->line, spread);
}

/* Amplifies the plane's own detail, which is within 45 * 2^20. */
static void boost_plane(const Synthesis *synthesis, const Planes *planes, int plane) {
    enum { BOOST_BITS = 10 };
    const uint8_t *emphasis = map_at(&synthesis->recipe.emphasis, plane, 0);
    int32_t limit = synthesis->recipe.boost_limit << LIMIT_BITS;
    for (int y = 0; y < planes->height; y++) {
        int32_t *row = plane_row(planes, plane, y);
        for (int x = 0; x < planes->width; x += LANES) {
            Vector finer = v_load(&row[x]), detail = v_splat(0);
            UNROLLED for (int octave = 0; octave < OCTAVES; octave++) {
                Vector coarser = v_load(plane_row(&synthesis->blurred, octave, y) + x);
                detail = v_add_times(detail, v_sub(finer, coarser), emphasis[octave]);
                finer = coarser;
            }
            Vector added =
                v_scale(detail, v_load(plane_row(&synthesis->spread, 0, y) + x), BOOST_BITS);
            v_store(&row[x], v_add(v_load(&row[x]), v_clamp(added, -limit, limit)));
        }
    }
}

/* Adds one cell's texture, which fades in and out across the cell's sides. */
static void lay_swatch(const Synthesis *synthesis, const Planes *planes, int cell) {
    enum { WINDOW = DETAIL_CELL + OVERLAP, LAYING_BITS = 36 };
    /* A quarter of a sine wave each way, so that squares add up to one where two cells overlap. */
    static const int32_t window[WINDOW + MOST_LANES] = {
        13,  38,  62,  86,  109, 132, 152, 172, 190, 206, 220, 231, 241, 248, 253, 256,
        256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256,
        256, 253, 248, 241, 231, 220, 206, 190, 172, 152, 132, 109, 86,  62,  38,  13};
    const Recipe *recipe = &synthesis->recipe;
    int top = cell / recipe->picks.width * DETAIL_CELL - OVERLAP / 2;
    int left = cell % recipe->picks.width * DETAIL_CELL - OVERLAP / 2;
    int down = (int)(scramble(cell) >> 26), across = (int)(scramble(cell) >> 20) % SWATCH;
    int32_t level = half_octaves(recipe->levels.values[cell]);
    Swatch *swatches = &synthesis->swatches[recipe->picks.values[cell] * planes->count];
    for (int j = max32(-top, 0); level && j < min32(WINDOW, planes->height - top); j++) {
        for (int k = max32(-left, 0); k < min32(WINDOW, planes->width - left); k += LANES) {
            Vector strength = v_load(plane_row(&synthesis->strength, 0, top + j) + left + k);
            Vector weight = v_mul(strength, v_load(&window[k])); /* up to 2^16 */
            for (int plane = 0; plane < planes->count; plane++) {
                int32_t *target = plane_row(planes, plane, top + j) + left + k;
                Vector source = v_load_narrow(&swatches[plane][(j + down) % SWATCH][k + across]);
                Vector added = v_scale(v_mul(source, weight), v_splat(level * window[j]), 31);
                v_store(target, v_add(v_load(target), v_shift(added, LAYING_BITS - 31)));
            }
        }
    }
}

static void clamp_planes(Planes planes) {
    for (int row = 0; row < planes.count * planes.height; row++) {
        int32_t *values = plane_row(&planes, 0, row);
        for (int x = 0; x < planes.width; x++) {
            values[x] = clamp32(values[x], -VALUE_LIMIT, VALUE_LIMIT);
        }
    }
}

static void add_texture(const Synthesis *synthesis, const Planes *planes) {
    const Map *picks = &synthesis->recipe.picks;
    for (int cell = 0; cell < picks->height * picks->width; cell++) {
        lay_swatch(synthesis, planes, cell);
    }
    clamp_planes(*planes);
}

/* Reads the recipe, and makes all that `add_texture` needs. It leaves the luma's scales in hand. */
static bool start_synthesis(Job *job, const Planes *planes, Bytes part, bool has_boost,
                            Synthesis *synthesis) {
    if (!unpack_recipe(job, part, planes, has_boost, &synthesis->recipe)) {
        return false;
    }
    synthesis->blurred = new_planes(job, OCTAVES, planes->height, planes->width);
    synthesis->strength = new_planes(job, 1, planes->height, planes->width);
    synthesis->spread = new_planes(job, 1, planes->height, planes->width);
    synthesis->line = allocate(job, int32_t, planes->width + 2 * LARGEST_GAP);
    if (has_failed(job)) {
        return false;
    }
    clamp_planes(*planes);
    split_scales(synthesis, *planes);
    measure_strength(synthesis, *planes);
    synthesis->swatches =
        make_swatches(job, &synthesis->recipe, &synthesis->blurred, planes->count);
    return synthesis->swatches;
}

/* In a tile that has no painter. */
static bool paint_detail(Job *job, const Planes *planes, Bytes part) {
    size_t mark = job->allocations;
    Synthesis synthesis;
    if (!start_synthesis(job, planes, part, true, &synthesis)) {
        return false;
    }
    spread_boosts(&synthesis);
    for (int plane = 0; plane < planes->count && checkpoint(job); plane++) {
        split_scales(&synthesis, one_plane(planes, plane));
        boost_plane(&synthesis, planes, plane);
    }
    add_texture(&synthesis, planes);
    release_since(job, mark);
    return !has_failed(job);
}

#endif
