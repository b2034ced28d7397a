/* The finishing part: which filter to run, how strongly, and where not. */
#ifndef LACUNA_FORMAT_FINISHING_STAGE_H
#define LACUNA_FORMAT_FINISHING_STAGE_H

#include "bitstream/block_map.h"
#include "format/finishing/network.h"

typedef struct {
    FilterInputs inputs;
    int32_t gains[MOST_PLANES]; /* the step times the strength, up to 2^25 */
    const bool *skipped;        /* by root */
} Finishing;

static void read_finishing_row(const void *context, int row, FilterCell *cells) {
    const Finishing *finishing = context;
    network_input(&finishing->inputs, row, cells);
}

/* Adds a row of cells' `changes`, where `FILTER_ONE` is a step, to two rows of pixels. */
static void apply_corrections(const void *context, int row, FilterCell *changes) {
    const Finishing *finishing = context;
    const Planes *planes = finishing->inputs.planes;
    int width = planes->width;
    const bool *skipped = &finishing->skipped[2 * row / ROOT * ceil_divide(width, ROOT)];
    for (int plane = 0; plane < planes->count; plane++) {
        for (int y = 0; y < 2; y++) {
            int32_t *pixels = plane_row(planes, plane, 2 * row + y);
            for (int left = 0; left < width; left += ROOT) {
                int32_t line[ROOT], gain = skipped[left / ROOT] ? 0 : finishing->gains[plane];
                int count = min32(ROOT, width - left);
                for (int x = 0; x < count; x += 2) {
                    const int16_t *pair = &changes[(left + x) / 2][4 * plane + 2 * y];
                    line[x] = pair[0];
                    line[x + 1] = pair[1];
                }
                for (int x = 0; x < count; x++) { /* the gain is split, to stay in 32 bits */
                    int32_t added =
                        line[x] * (gain >> 11) + ((line[x] * (gain & 2047) + 1024) >> 11);
                    pixels[left + x] = clamp32(pixels[left + x] + added, -VALUE_LIMIT, VALUE_LIMIT);
                }
            }
        }
    }
}

static bool finish(Job *job, const Planes *planes, const Tree *tree, Bytes part) {
    enum { STRONGEST = 16 };
    const FinishingWeights *tables[] = {&lacuna_finishing_1, &lacuna_finishing_2};
    size_t mark = job->allocations;
    Fields fields = read_fields(job, part, "a tile's finishing");
    int number = take_int(&fields, "its filter", 1, LENGTH(tables));
    Finishing finishing = {0};
    for (int plane = 0; plane < planes->count; plane++) {
        finishing.gains[plane] =
            tree->parameters.step * take_int(&fields, "a strength", 0, STRONGEST);
    }
    int roots = ceil_divide(planes->height, ROOT) * ceil_divide(planes->width, ROOT);
    finishing.skipped = read_block_map(job, fields.rest, (size_t)roots);
    if (has_failed(job) || !start_inputs(job, planes, tree, &finishing.inputs)) {
        return false;
    }
    FilterTask task = {.table = tables[number - 1],
                       .inputs = FILTER_INPUTS,
                       .outputs = 4 * MOST_PLANES,
                       .rows = planes->height / 2,
                       .columns = planes->width / 2,
                       .read_row = read_finishing_row,
                       .write_row = apply_corrections,
                       .context = &finishing};
    bool is_done = run_network(job, &task);
    release_since(job, mark);
    return is_done;
}

#endif
