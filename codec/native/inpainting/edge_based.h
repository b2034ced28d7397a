/* Edge-based inpainting, after Liu, Sun and Wu (2007).
 *
 * The pixels that line an edge are interpolated along it, each side on its own. Its influence
 * region then grows outward, each pixel copied from a structural or a textural candidate.
 */
#ifndef LACUNA_INPAINTING_EDGE_BASED_H
#define LACUNA_INPAINTING_EDGE_BASED_H

#include "inpainting/diffusion.h"

enum {
    INFLUENCE = 3, /* how far from an edge pixels are generated one by one */
    FAR = 32,      /* distances stop counting here */
    STRUCTURAL_REACH = 6,
    TEXTURAL_REACH = 2,
    EDGE_MARGIN = STRUCTURAL_REACH + 1,
};

/* Chessboard distance, up to `FAR`, to the nearest pixel with a wall at a corner. */
static void measure_wall_distance(const Map *walls, const Map *distance) {
    int height = walls->height, width = walls->width;
    memset(distance->values, FAR, (size_t)height * (size_t)width);
    if (!holds_value(walls, WALL_RIGHT) && !holds_value(walls, WALL_BELOW) &&
        !holds_value(walls, WALL_RIGHT | WALL_BELOW)) {
        return;
    }
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            int wall = *map_at(walls, y, x);
            for (int i = 0; wall && i < 9; i++) {
                int dy = i / 3 - 1, dx = i % 3 - 1;
                bool lines = (wall & WALL_RIGHT && dx >= 0) || (wall & WALL_BELOW && dy >= 0);
                if (lines) {
                    *map_at(distance, clamp32(y + dy, 0, height - 1),
                            clamp32(x + dx, 0, width - 1)) = 0;
                }
            }
        }
    }
    for (int sense = 1; sense >= -1; sense -= 2) {
        for (int row = 0; row < height; row++) {
            int y = sense > 0 ? row : height - 1 - row, nearest = FAR;
            uint8_t *line = map_at(distance, y, 0);
            const uint8_t *before = row ? line - sense * width : line;
            for (int column = 0; column < width; column++) {
                int x = sense > 0 ? column : width - 1 - column;
                int beside = min32(before[max32(x - 1, 0)], before[min32(x + 1, width - 1)]);
                nearest = min32(line[x], min32(nearest, min32(beside, before[x])) + 1);
                line[x] = (uint8_t)nearest;
            }
        }
    }
}

/* All with a margin of `EDGE_MARGIN`, in which nothing is settled, and with one stride. */
typedef struct {
    Planes planes;
    Map settled, distance;
} EdgeCanvas;

typedef struct {
    int at, away;
    uint64_t plain; /* its sum of squares; `UINT64_MAX` if there is no candidate */
} EdgeCandidate;

static EdgeCandidate best_candidate(const EdgeCanvas *canvas, int target, int reach) {
    enum { CENTRE_WEIGHT = 8 };
    bool is_structural = reach == STRUCTURAL_REACH;
    int stride = canvas->distance.width;
    const int around[] = {0, -stride - 1, -stride, 1 - stride, -1,
                          1, stride - 1,  stride,  stride + 1};
    const uint8_t *distance = canvas->distance.values;
    EdgeCandidate best = {target, 0, UINT64_MAX};
    uint64_t least = UINT64_MAX;
    for (int dy = -reach; dy <= reach; dy++) {
        for (int dx = -reach; dx <= reach; dx++) {
            int source = target + dy * stride + dx;
            if (!canvas->settled.values[source] ||
                (is_structural && distance[source] != distance[target])) {
                continue;
            }
            uint64_t score = 0, plain = 0;
            for (int i = 0; i < LENGTH(around) && score < least; i++) {
                int here = target + around[i], there = source + around[i];
                uint64_t squares = 0;
                for (int plane = 0; plane < canvas->planes.count; plane++) {
                    const int32_t *values = plane_row(&canvas->planes, plane, 0);
                    uint64_t difference = (uint64_t)((int64_t)values[here] - values[there]);
                    squares += (i ? 1 : CENTRE_WEIGHT) * difference * difference;
                }
                plain += squares;
                score += squares *
                         (uint64_t)(1 + is_structural * abs32(distance[here] - distance[there]));
            }
            if (score < least) {
                least = score;
                best = (EdgeCandidate){source, max32(abs32(dy), abs32(dx)), plain};
            }
        }
    }
    return best;
}

static void generate_pixel(const EdgeCanvas *canvas, int target) {
    EdgeCandidate structural = best_candidate(canvas, target, STRUCTURAL_REACH);
    EdgeCandidate textural = best_candidate(canvas, target, TEXTURAL_REACH);
    if (structural.plain != UINT64_MAX) {
        int factor = 8 * canvas->distance.values[target] + 4 * structural.away;
        structural.plain = structural.plain * (uint64_t)factor / 32;
    }
    int source = textural.plain < structural.plain ? textural.at : structural.at;
    for (int plane = 0; plane < canvas->planes.count; plane++) {
        int32_t *values = plane_row(&canvas->planes, plane, 0);
        values[target] = values[source];
    }
    canvas->settled.values[target] = 1;
}

/* Generates the hole's pixels within `INFLUENCE` of the lining, outward. */
static bool grow_influence(Job *job, const Planes *planes, const Map *hole, const Map *distance) {
    EdgeCanvas canvas = {.planes = pad_planes(job, planes, EDGE_MARGIN)};
    canvas.settled = new_map(job, canvas.planes.height, canvas.planes.width);
    canvas.distance = new_map(job, canvas.planes.height, canvas.planes.width);
    if (has_failed(job)) {
        return false;
    }
    for (int y = 0; y < canvas.planes.height; y++) {
        for (int x = 0; x < canvas.planes.width; x++) {
            int row = clamp32(y - EDGE_MARGIN, 0, planes->height - 1);
            int column = clamp32(x - EDGE_MARGIN, 0, planes->width - 1);
            uint8_t away = *map_at(&canvas.distance, y, x) = *map_at(distance, row, column);
            bool is_inside = row == y - EDGE_MARGIN && column == x - EDGE_MARGIN;
            *map_at(&canvas.settled, y, x) = is_inside && (!away || !*map_at(hole, row, column));
        }
    }
    for (int away = 1; away <= INFLUENCE; away++) {
        for (int y = 0; y < planes->height && (y % 64 || checkpoint(job)); y++) {
            for (int x = 0; x < planes->width; x++) {
                if (*map_at(distance, y, x) == away && *map_at(hole, y, x)) {
                    generate_pixel(&canvas,
                                   (y + EDGE_MARGIN) * canvas.planes.width + x + EDGE_MARGIN);
                }
            }
        }
    }
    crop_planes(&canvas.planes, EDGE_MARGIN, planes);
    return !has_failed(job);
}

/* Generates the hole near the walls, and fills the rest of it smoothly. */
static bool inpaint_along_edges(Job *job, const Planes *planes, const Map *hole, const Map *walls,
                                const Map *distance) {
    size_t mark = job->allocations;
    int height = hole->height, width = hole->width;
    Map open = new_map(job, height, width), fences = new_map(job, height, width);
    if (has_failed(job)) {
        return false;
    }
    /* The lining is half way across a blurred edge, so it is no source for what lies further out.
     */
    for (int y = 0; y < height; y++) {
        const uint8_t *here = map_at(distance, y, 0),
                      *below = map_at(distance, min32(y + 1, height - 1), 0);
        for (int x = 0; x < width; x++) {
            int outline = (x + 1 < width && !here[x] != !here[x + 1] ? WALL_RIGHT : 0) |
                          (!here[x] != !below[x] ? WALL_BELOW : 0);
            *map_at(&fences, y, x) = (uint8_t)(*map_at(walls, y, x) | outline);
        }
    }
    size_t size = (size_t)height * (size_t)width;
    memcpy(open.values, hole->values, size);
    bool is_done =
        diffuse_within(job, planes, &open, &fences) && diffuse_within(job, planes, &open, walls);
    memset(fences.values, 0, size);
    is_done = is_done && diffuse_within(job, planes, &open, &fences) &&
              (!holds_value(distance, 1) || grow_influence(job, planes, hole, distance));
    release_since(job, mark);
    return is_done;
}

#endif
