/* Chain codes on the grid between pixels.
 *
 * Corners are scanned block by block. Where one has a link that is not yet known, a chain may
 * start, and all that is connected to it is walked. Each link is decided once.
 */
#ifndef LACUNA_BITSTREAM_CHAINS_H
#define LACUNA_BITSTREAM_CHAINS_H

#include "bitstream/feature_model.h"

enum { EAST, SOUTH, WEST, NORTH }; /* a corner's links are a mask of these bits */

enum {
    CHAIN_BLOCK = 8,
    GRID_MARGIN = 8, /* one block of corners around the grid, so that no look needs a check */
    TRAIL_STEPS = 31,
    VIEW = 9, /* the side of the square of corners that the model sees */
    VIEW_BEHIND = 3,
    /* Decisions 0 to 6 are the nodes of a binary tree over the three turns. */
    BLOCK_HAS_START = 7,
    CORNER_IS_START = 8,
};

/* Where each group of features begins. */
enum {
    TRAIL_FEATURES = 0,
    HEADING_FEATURES = TRAIL_FEATURES + 4 * TRAIL_STEPS,
    VIEW_FEATURES = HEADING_FEATURES + 4 + 1, /* after one that only encoders use */
    EXIT_FEATURES = VIEW_FEATURES + 3 * VIEW * VIEW,
    PLACE_FEATURES = EXIT_FEATURES + 27,
    BLOCK_FEATURES = PLACE_FEATURES + CHAIN_BLOCK * CHAIN_BLOCK,
    FRAME_FEATURES = BLOCK_FEATURES + 9 * 6,
};

static const int TURNS[] = {0, 3, 1}; /* straight on, left, right */

/* Two bits for each step, the latest lowest, under a leading 1. */
typedef uint64_t Trail;

/* Flat arrays of corners, the margin included. */
typedef struct {
    uint8_t *links, *undecided;
    int moves[4];              /* by direction, the step in those arrays */
    int views[4][VIEW * VIEW]; /* by heading, the steps to the corners that the model sees */
    uint8_t *blocks;           /* with a rim: 1 once a chain has passed, plus 2 for each start */
    int block_rows, block_columns;
    int *branches; /* links still to be walked: four times the corner, plus the heading */
    int allowance; /* how many more links there may be */
    FeatureModel *model;
} Grid;

static int most_links(int height, int width) { return height * width / 2 + 256; }

static int corner_at(const Grid *grid, int y, int x) {
    return (y + GRID_MARGIN) * grid->moves[SOUTH] + x + GRID_MARGIN;
}

/* A grid on which nothing is decided, but that no link runs along the frame. */
static bool start_grid(Job *job, Grid *grid, int height, int width, FeatureModel *model) {
    int stride = width + 1 + 2 * GRID_MARGIN, corners = stride * (height + 1 + 2 * GRID_MARGIN);
    *grid = (Grid){
        .moves = {[EAST] = 1, [SOUTH] = stride, [WEST] = -1, [NORTH] = -stride},
        .block_rows = height / CHAIN_BLOCK + 2,
        .block_columns = width / CHAIN_BLOCK + 2,
        .allowance = most_links(height, width),
        .model = model,
    };
    grid->links = allocate(job, uint8_t, corners);
    grid->undecided = allocate(job, uint8_t, corners);
    grid->blocks = allocate(job, uint8_t, grid->block_rows * grid->block_columns);
    grid->branches = allocate(job, int, grid->allowance + LENGTH(TURNS));
    if (has_failed(job)) {
        return false;
    }
    for (int y = 1; y < height; y++) {
        memset(&grid->undecided[corner_at(grid, y, 1)], 15, (size_t)width - 1);
        grid->undecided[corner_at(grid, y, 0)] = 1 << EAST;
        grid->undecided[corner_at(grid, y, width)] = 1 << WEST;
    }
    memset(&grid->undecided[corner_at(grid, 0, 1)], 1 << SOUTH, (size_t)width - 1);
    memset(&grid->undecided[corner_at(grid, height, 1)], 1 << NORTH, (size_t)width - 1);
    for (int heading = 0; heading < 4; heading++) {
        for (int i = 0; i < VIEW * VIEW; i++) {
            grid->views[heading][i] = grid->moves[heading] * (i / VIEW - VIEW_BEHIND) +
                                      grid->moves[(heading + 1) & 3] * (i % VIEW - VIEW / 2);
        }
    }
    return true;
}

static Trail extend_trail(Trail trail, int heading) {
    Trail full = (Trail)1 << (2 * TRAIL_STEPS);
    return (trail >= full ? ((trail << 2) & (full - 1)) | full : trail << 2) | (Trail)heading;
}

/* The straightest trail that leads to a corner, to leave it by `heading`. */
static Trail trail_behind(const Grid *grid, int corner, int heading) {
    Trail trail = 0;
    int steps = 0;
    for (int turn = 0; steps < TRAIL_STEPS && turn < LENGTH(TURNS);) {
        int before = (heading + TURNS[turn++]) & 3;
        if ((grid->links[corner] >> (before ^ 2)) & 1) {
            trail |= (Trail)before << (2 * steps++);
            corner -= grid->moves[before];
            heading = before;
            turn = 0;
        }
    }
    return trail | ((Trail)1 << (2 * steps));
}

static void settle_link(Grid *grid, int corner, int heading, int is_present) {
    int other = corner + grid->moves[heading], back = heading ^ 2;
    grid->undecided[corner] &= (uint8_t) ~(1 << heading);
    grid->undecided[other] &= (uint8_t) ~(1 << back);
    grid->links[corner] |= (uint8_t)(is_present << heading);
    grid->links[other] |= (uint8_t)(is_present << back);
}

/* Adds the corners around that are out of play, on a finished chain or on a waiting one. */
static void add_view(const Grid *grid, int corner, int heading) {
    int *features = grid->model->features, count = grid->model->feature_count;
    for (int i = 0; i < VIEW * VIEW; i++) {
        int seen = corner + grid->views[heading][i];
        int is_linked = grid->links[seen] != 0, is_undecided = grid->undecided[seen] != 0;
        features[count] = VIEW_FEATURES + 3 * i + is_linked + is_undecided;
        count += is_linked | !is_undecided;
    }
    grid->model->feature_count = count;
}

static void look_ahead(const Grid *grid, int corner, int heading, Trail trail) {
    static const int context_steps[FEATURE_CONTEXTS] = {0, 4, 9, 20};
    FeatureModel *model = grid->model;
    add_feature(model, HEADING_FEATURES + heading);
    for (int step = 0; (trail >> (2 * step)) > 1; step++) {
        int turn = ((int)((trail >> (2 * step)) & 3) - heading) & 3;
        add_feature(model, TRAIL_FEATURES + 4 * step + turn);
    }
    int exits = 0;
    for (int turn = 0; turn < LENGTH(TURNS); turn++) {
        int way = (heading + TURNS[turn]) & 3;
        exits = 3 * exits + ((grid->undecided[corner] >> way) & 1) +
                2 * ((grid->links[corner] >> way) & 1);
    }
    add_feature(model, EXIT_FEATURES + exits);
    add_view(grid, corner, heading);
    evaluate(model);
    for (int i = 0; i < FEATURE_CONTEXTS; i++) {
        model->contexts[i] =
            ((int64_t)trail & (power_of_two(2 * context_steps[i]) - 1)) * 27 + exits;
    }
}

/* Walks all that is connected to a corner, depth first, or until the allowance is overdrawn. */
static bool read_component(Job *job, Grid *grid, int corner) {
    enum { STEPS_BETWEEN_CHECKPOINTS = 1 << 14 };
    int stride = grid->moves[SOUTH], heading = EAST, waiting = 0;
    Trail trail = 1;
    for (int steps = 1; steps % STEPS_BETWEEN_CHECKPOINTS || checkpoint(job); steps++) {
        int row = corner / stride / CHAIN_BLOCK, column = corner % stride / CHAIN_BLOCK;
        grid->blocks[row * grid->block_columns + column] |= 1;
        if (grid->undecided[corner]) {
            look_ahead(grid, corner, heading, trail);
        }
        int node = 0, onward = -1;
        for (int turn = 0; turn < LENGTH(TURNS); turn++) {
            int way = (heading + TURNS[turn]) & 3, is_linked = (grid->links[corner] >> way) & 1;
            if ((grid->undecided[corner] >> way) & 1) {
                is_linked = read_decision(grid->model, node);
                settle_link(grid, corner, way, is_linked);
                grid->allowance -= is_linked;
                if (is_linked && onward < 0) {
                    onward = way;
                } else if (is_linked) {
                    grid->branches[waiting++] = 4 * corner + way;
                }
            }
            node = 2 * node + 1 + is_linked;
        }
        if (grid->allowance < 0 || (onward < 0 && !waiting)) {
            return grid->allowance >= 0;
        }
        if (onward < 0) {
            waiting--;
            corner = grid->branches[waiting] >> 2;
            onward = grid->branches[waiting] & 3;
            trail = trail_behind(grid, corner, onward);
        }
        corner += grid->moves[onward];
        heading = onward;
        trail = extend_trail(trail, onward);
    }
    return false;
}

static int block_has_start(const Grid *grid, int row, int column, int place) {
    FeatureModel *model = grid->model;
    const uint8_t *block = &grid->blocks[row * grid->block_columns + column];
    for (int i = 0; i < 9; i++) {
        int state = block[(i / 3 - 1) * grid->block_columns + i % 3 - 1];
        add_feature(model, BLOCK_FEATURES + 6 * i + min32(state, 5));
    }
    add_feature(model, PLACE_FEATURES + place);
    add_feature(model, FRAME_FEATURES + (row == 1) + 2 * (column == 1));
    evaluate(model);
    for (int i = 0; i < FEATURE_CONTEXTS; i++) {
        model->contexts[i] = min32(*block, i);
    }
    return read_decision(model, BLOCK_HAS_START);
}

static int corner_is_start(const Grid *grid, int corner, int place) {
    add_feature(grid->model, PLACE_FEATURES + place);
    add_view(grid, corner, EAST);
    evaluate(grid->model);
    for (int i = 0; i < FEATURE_CONTEXTS; i++) {
        grid->model->contexts[i] = place;
    }
    return read_decision(grid->model, CORNER_IS_START);
}

static bool read_block_of_chains(Job *job, Grid *grid, int row, int column) {
    int stride = grid->moves[SOUTH], origin = (row * stride + column) * CHAIN_BLOCK;
    bool must_ask = true, expects_start = false;
    for (int place = 0; place < CHAIN_BLOCK * CHAIN_BLOCK; place++) {
        int corner = origin + place / CHAIN_BLOCK * stride + place % CHAIN_BLOCK;
        if (!grid->undecided[corner]) {
            continue;
        }
        if (must_ask) {
            expects_start = block_has_start(grid, row, column, place);
        }
        must_ask = expects_start && corner_is_start(grid, corner, place);
        if (must_ask) {
            grid->blocks[row * grid->block_columns + column] += 2;
            if (!read_component(job, grid, corner)) {
                return false;
            }
        }
        grid->undecided[corner] = 0;
        grid->undecided[corner + 1] &= (uint8_t) ~(1 << WEST);
        grid->undecided[corner + stride] &= (uint8_t) ~(1 << NORTH);
    }
    return true;
}

/* Reads every link. False if there are more than the allowance, or the job was cancelled. */
static bool read_chains(Job *job, Grid *grid) {
    for (int row = 1; row < grid->block_rows - 1; row++) {
        if (row % 8 == 0 && !checkpoint(job)) {
            return false;
        }
        for (int column = 1; column < grid->block_columns - 1; column++) {
            if (!read_block_of_chains(job, grid, row, column)) {
                return false;
            }
        }
    }
    return true;
}

#endif
