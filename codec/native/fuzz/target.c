/* What libFuzzer runs on each input: every function of the library, as a careful caller would.
 *
 * The sanitizers judge memory and arithmetic. Beside them, a refusal must give a reason, and a
 * frame must come out the same whole and tile by tile.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lacuna.h"

/* As many as the largest golden file has. More would only slow the search. */
#define MOST_PIXELS (1 << 16)
#define MOST_FRAMES 4

#define REQUIRE(condition) require(condition, #condition)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool holds, const char *condition) {
    if (!holds) {
        (void)fprintf(stderr, "this should hold: %s\n", condition);
        abort();
    }
}

static bool succeeded(lacuna_status status, lacuna_error *error) {
    if (status != LACUNA_OK) {
        REQUIRE(status != LACUNA_BAD_ARGUMENT && status != LACUNA_CANCELLED);
        REQUIRE(error->message[0] != '\0' && strchr(error->message, '\n') == NULL);
        error->message[0] = '\0';
    }
    return status == LACUNA_OK;
}

/* Memory of just that size, so that a step outside is caught, and of known content. */
static uint8_t *filled(size_t size, uint8_t content) {
    uint8_t *bytes = malloc(size > 0 ? size : 1);
    REQUIRE(bytes != NULL);
    return memset(bytes, content, size);
}

static void compare_tiles(const lacuna_file *file, const uint8_t *data, uint32_t frame,
                          const lacuna_info *info, const uint8_t *whole) {
    size_t pixel_bytes = (size_t)info->channels * info->sample_bytes;
    size_t stride = info->width * pixel_bytes;
    /* The other buffer began with zeros, so a sample that is never written differs. */
    uint8_t *samples = filled(info->size, UINT8_MAX);
    for (uint32_t index = 0; index < info->tiles; index++) {
        lacuna_tile tile;
        REQUIRE(lacuna_find_tile(file, frame, index, &tile, NULL) == LACUNA_OK);
        uint8_t *bytes = memcpy(filled(tile.length, 0), data + tile.offset, tile.length);
        uint8_t *corner = samples + tile.y * stride + tile.x * pixel_bytes;
        REQUIRE(lacuna_decode_tile(file, &tile, bytes, corner, stride, NULL) == LACUNA_OK);
        free(bytes);
    }
    REQUIRE(memcmp(samples, whole, info->size) == 0);
    free(samples);
}

static void decode_frames(const lacuna_file *file, const uint8_t *data, size_t size) {
    lacuna_error error = {{0}};
    lacuna_info info = {.frames = 1};
    for (uint32_t frame = 0; frame < info.frames && frame < MOST_FRAMES; frame++) {
        if (!succeeded(lacuna_inspect(file, frame, &info, &error), &error)) {
            return;
        }
        uint8_t *samples = filled(info.size, 0);
        bool is_whole = succeeded(lacuna_decode(file, frame, samples, info.size, &error), &error);
        /* Comparing doubles the time, so only one input in eight has it. */
        if (is_whole && info.key_frame == frame && size % 8 == 0) {
            compare_tiles(file, data, frame, &info, samples);
        }
        free(samples);
    }
}

static void read_metadata(const lacuna_file *file, const uint8_t *data, size_t size) {
    lacuna_error error = {{0}};
    const uint8_t *value = NULL;
    size_t length = 0;
    if (succeeded(lacuna_metadata(file, "xmp", &value, &length, &error), &error) && value) {
        REQUIRE(value >= data && length <= size - (size_t)(value - data));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    lacuna_options options = {.max_pixels = MOST_PIXELS};
    lacuna_error error = {{0}};
    lacuna_file *file = NULL;
    if (succeeded(lacuna_open(data, size, &options, &file, &error), &error)) {
        read_metadata(file, data, size);
        decode_frames(file, data, size);
        lacuna_close(file);
    }
    return 0;
}
