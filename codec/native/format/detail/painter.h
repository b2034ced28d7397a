/* The painter: a network of the finishing filter's shape that works texture into the picture. */
#ifndef LACUNA_FORMAT_DETAIL_PAINTER_H
#define LACUNA_FORMAT_DETAIL_PAINTER_H

#include "format/detail/synthesis.h"
#include "format/finishing/network.h"

/* Its inputs, after those of the finishing filter. */
enum { FIRST_TEXTURE = 27, TEXTURE_LOUDNESS = 31 };

/* A cell's answers: a stroke for each of four pixels of three planes, then four gates. */
enum { LUMA_GATE = 4 * MOST_PLANES, CHROMA_GATE, FINE_GATE, MIDDLE_GATE, PAINTER_ANSWERS };

typedef struct {
    FilterInputs inputs;
    Planes blurred;  /* the plain luma, ever more blurred */
    Planes activity; /* of the plain luma */
    Planes texture;
    Planes loudness; /* of the luma's texture, around each pixel */
    int32_t step;
} Easel;

static void read_easel_row(const void *context, int row, FilterCell *cells) {
    const Easel *easel = context;
    const int32_t *loudness = plane_row(&easel->loudness, 0, 2 * row);
    int32_t least = easel->step / 16 + 1;
    network_input(&easel->inputs, row, cells);
    for (int x = 0; x < easel->texture.width / 2; x++) {
        int64_t gain = divide(FILTER_ONE << 16, loudness[2 * x] + least);
        cells[x][TEXTURE_LOUDNESS] = (int16_t)(INT64_C(2) * FILTER_ONE - ((gain * least) >> 15));
        for (int i = 0; i < 4; i++) {
            int32_t texture = plane_row(&easel->texture, 0, 2 * row + i / 2)[2 * x + i % 2];
            cells[x][FIRST_TEXTURE + i] =
                (int16_t)within(round_shift(texture * gain, 16), FILTER_LIMIT);
        }
    }
}

/* Each product is within 2^34, so their sum needs 64 bits. */
static void mix_line(const Easel *easel, int plane, int y, FilterCell *answers) {
    const int32_t *texture = plane_row(&easel->texture, plane, y);
    const int32_t *activity = plane_row(&easel->activity, 0, y);
    const int32_t *loudness = plane_row(&easel->loudness, 0, y);
    const int32_t *once = plane_row(&easel->blurred, 0, y);
    const int32_t *twice = plane_row(&easel->blurred, 1, y);
    int32_t *pixels = plane_row(easel->inputs.planes, plane, y);
    int gate = plane ? CHROMA_GATE : LUMA_GATE, first_stroke = 4 * plane + 2 * (y & 1);
    for (int x = 0; x < easel->texture.width; x++) {
        const int16_t *answer = answers[x >> 1];
        int64_t stroke_size = min32(activity[x] + loudness[x], easel->step / 2);
        int64_t added = (int64_t)texture[x] * (FILTER_ONE + answer[gate]) +
                        stroke_size * answer[first_stroke + (x & 1)];
        if (plane == 0) {
            added += (int64_t)(pixels[x] - once[x]) * answer[FINE_GATE] +
                     (int64_t)(once[x] - twice[x]) * answer[MIDDLE_GATE];
        }
        pixels[x] = within(pixels[x] + round_shift(added, 8), VALUE_LIMIT);
    }
}

static void mix_row(const void *context, int row, FilterCell *answers) {
    const Easel *easel = context;
    for (int line = 0; line < 2 * easel->texture.count; line++) {
        mix_line(easel, line / 2, 2 * row + line % 2, answers);
    }
}

/* Lays the recipe's texture beside the plain picture, in the memory that synthesis is done with. */
static bool set_up_easel(Job *job, const Planes *planes, const Tree *tree, Bytes detail,
                         Easel *easel) {
    Synthesis synthesis;
    if (!start_synthesis(job, planes, detail, false, &synthesis)) {
        return false;
    }
    *easel = (Easel){.blurred = synthesis.blurred,
                     .activity = synthesis.strength,
                     .texture = new_planes(job, planes->count, planes->height, planes->width),
                     .loudness = one_plane(&synthesis.blurred, OCTAVES - 1),
                     .step = tree->parameters.step};
    if (has_failed(job)) {
        return false;
    }
    add_texture(&synthesis, &easel->texture);
    measure_activity(&synthesis, *planes, easel->activity);
    for (int y = 0; y < planes->height; y++) {
        memcpy(plane_row(&easel->loudness, 0, y), plane_row(&easel->texture, 0, y),
               (size_t)planes->width * sizeof(int32_t));
    }
    take_local_size(&synthesis, easel->loudness);
    return start_inputs(job, planes, tree, &easel->inputs);
}

static bool run_painter(Job *job, const Planes *planes, const Tree *tree, Bytes painter,
                        Bytes detail) {
    const FinishingWeights *tables[] = {&lacuna_painter_1};
    size_t mark = job->allocations;
    Fields fields = read_fields(job, painter, "a tile's painter");
    int number = take_int(&fields, "its table", 1, LENGTH(tables));
    Easel easel;
    if (has_failed(job) || !set_up_easel(job, planes, tree, detail, &easel)) {
        return false;
    }
    FilterTask task = {.table = tables[number - 1],
                       .inputs = FILTER_WIDTH,
                       .outputs = PAINTER_ANSWERS,
                       .rows = planes->height / 2,
                       .columns = planes->width / 2,
                       .read_row = read_easel_row,
                       .write_row = mix_row,
                       .context = &easel};
    bool is_done = run_network(job, &task);
    release_since(job, mark);
    return is_done;
}

#endif
