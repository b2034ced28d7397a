/* A pyramid of cells that never reach across a wall.
 *
 * A cell of level 0 is a pixel. A cell of level n is a connected part of an aligned square 2^n
 * pixels wide. Diffusion carries values over long distances on these graphs.
 */
#ifndef LACUNA_INPAINTING_CELLS_H
#define LACUNA_INPAINTING_CELLS_H

#include "planes.h"

enum { WALL_RIGHT = 1, WALL_BELOW = 2 }; /* the bits of a map of walls */
enum { NO_PARENT = -1, MOST_LEVELS = 14 };

typedef struct {
    int16_t y, x;
} Point;

static const Point STEPS[4] = {{-1, 0}, {0, -1}, {0, 1}, {1, 0}};

typedef struct {
    int32_t neighbour;
    int32_t contact; /* how many pairs of pixels touch */
} Link;

/* One level. Cell `i` has the links from `starts[i]` up to `starts[i + 1]`. */
typedef struct {
    int count;
    Point *squares; /* the square that holds each cell */
    int32_t *starts;
    Link *links;
    int32_t *parents; /* in the next level; a cell without links has none */
} Cells;

/* The level after the last one is empty. */
typedef struct {
    Cells levels[MOST_LEVELS];
    int count;
} Pyramid;

/* NOLINTBEGIN(bugprone-macro-parentheses): `link` is a name that is declared */
#define FOR_EACH_LINK(link, cells, cell)                                                           \
    for (const Link *link = &(cells)->links[(cells)->starts[cell]],                                \
                    *link##_end = &(cells)->links[(cells)->starts[(cell) + 1]];                    \
         link < link##_end; link++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Whether a step of one pixel stays in the picture and crosses no wall. */
INLINED bool can_step(const Map *walls, int y, int x, Point step) {
    if (y + step.y < 0 || y + step.y >= walls->height || x + step.x < 0 ||
        x + step.x >= walls->width) {
        return false;
    }
    return !(*map_at(walls, y + min32(step.y, 0), x + min32(step.x, 0)) &
             (step.y ? WALL_BELOW : WALL_RIGHT));
}

static bool make_room_for_cells(Job *job, Cells *cells, int count, int links) {
    *cells = (Cells){.squares = allocate(job, Point, count)};
    cells->starts = allocate(job, int32_t, count + 1);
    cells->links = allocate(job, Link, links);
    cells->parents = allocate(job, int32_t, count);
    return !has_failed(job);
}

/* Level 0: the pixels of `area` in raster order, or all if it has no values. */
static bool link_pixels(Job *job, const Map *area, const Map *walls, Cells *cells) {
    int width = walls->width, pixels = walls->height * width, count = 0;
    int32_t *numbers = allocate(job, int32_t, pixels);
    for (int at = 0; numbers && at < pixels; at++) {
        numbers[at] = !area->values || area->values[at] ? count++ : -1;
    }
    if (!numbers || !make_room_for_cells(job, cells, count, LENGTH(STEPS) * count)) {
        return false;
    }
    for (int y = 0, link = 0; y < walls->height; y++) {
        for (int x = 0; x < width; x++) {
            if (numbers[y * width + x] < 0) {
                continue;
            }
            UNROLLED for (int i = 0; i < LENGTH(STEPS); i++) {
                int there = (y + STEPS[i].y) * width + x + STEPS[i].x;
                if (can_step(walls, y, x, STEPS[i]) && numbers[there] >= 0) {
                    cells->links[link++] = (Link){numbers[there], 1};
                }
            }
            cells->squares[cells->count++] = (Point){(int16_t)y, (int16_t)x};
            cells->starts[cells->count] = link;
        }
    }
    release(job, numbers);
    return true;
}

/* Floods each square of the next level. Lists the cells in `members`, parent by parent, and returns
 * how many parents there are. `outer_links` counts the links that leave a square. */
static int group_cells(const Cells *cells, int32_t *members, int *member_count, int *outer_links) {
    int32_t *parents = cells->parents;
    int listed = 0, groups = 0, outer = 0;
    for (int cell = 0; cell < cells->count; cell++) {
        parents[cell] = NO_PARENT;
    }
    for (int first = 0; first < cells->count; first++) {
        if (parents[first] != NO_PARENT || cells->starts[first] == cells->starts[first + 1]) {
            continue;
        }
        Point square = cells->squares[first];
        parents[first] = groups;
        members[listed] = first;
        for (int visited = listed++; visited < listed; visited++) {
            FOR_EACH_LINK (link, cells, members[visited]) {
                Point other = cells->squares[link->neighbour];
                if (((other.y ^ square.y) | (other.x ^ square.x)) > 1) {
                    outer++;
                } else if (parents[link->neighbour] == NO_PARENT) {
                    parents[link->neighbour] = groups;
                    members[listed++] = link->neighbour;
                }
            }
        }
        groups++;
    }
    *member_count = listed;
    *outer_links = outer;
    return groups;
}

/* Makes the next level, and sets the parents of `cells`. */
static bool merge_cells(Job *job, const Cells *cells, Cells *merged) {
    int32_t *members = allocate(job, int32_t, cells->count);
    int member_count = 0, outer_links = 0;
    int count = members ? group_cells(cells, members, &member_count, &outer_links) : 0;
    int32_t *link_ends = allocate(job, int32_t, count); /* one past the latest link to each cell */
    if (!members || !link_ends || !make_room_for_cells(job, merged, count, outer_links)) {
        return false;
    }
    merged->count = count;
    for (int i = 0, links = 0; i < member_count; i++) {
        int cell = members[i], group = cells->parents[cell];
        Point square = cells->squares[cell];
        merged->squares[group] = (Point){(int16_t)(square.y >> 1), (int16_t)(square.x >> 1)};
        FOR_EACH_LINK (link, cells, cell) {
            int other = cells->parents[link->neighbour];
            if (other == group) {
                continue;
            }
            if (link_ends[other] <= merged->starts[group]) {
                merged->links[links++].neighbour = other;
                link_ends[other] = links;
            }
            merged->links[link_ends[other] - 1].contact += link->contact;
        }
        merged->starts[group + 1] = links;
    }
    release(job, link_ends);
    release(job, members);
    return true;
}

/* A side is at most 2^12, so level 12 is one square, in which no cell has a link. */
static bool build_pyramid(Job *job, const Map *area, const Map *walls, Pyramid *pyramid) {
    Cells *cells = pyramid->levels;
    if (!link_pixels(job, area, walls, cells)) {
        return false;
    }
    for (pyramid->count = 0; cells->count; pyramid->count++, cells++) {
        if (!checkpoint(job) || !merge_cells(job, cells, cells + 1)) {
            return false;
        }
    }
    return true;
}

#endif
