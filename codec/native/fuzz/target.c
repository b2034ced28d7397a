/* What libFuzzer runs on each input: every function of the library, as a careful caller would.
 *
 * The sanitizers judge memory and arithmetic. Beside them, a refusal must give a reason, and a
 * frame must come out the same whole, with the widest vectors, and tile by tile with none.
 *
 * With LACUNA_REPLAY set, larger pictures are let in, and each input's outcome is printed.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lacuna.h"

/* More would only slow the search. */
enum { MOST_PIXELS = 1 << 16, MOST_REPLAYED_PIXELS = 1 << 20, MOST_FRAMES = 6 };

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
    if (bytes == NULL) {
        abort();
    }
    return memset(bytes, content, size);
}

/* `samples` holds the frame that this one leans on, if any. */
static void decode_tiles(const lacuna_file *file, const uint8_t *data, uint32_t frame,
                         const lacuna_info *info, uint8_t *samples) {
    size_t pixel_bytes = (size_t)info->channels * info->sample_bytes;
    size_t stride = info->width * pixel_bytes;
    for (uint32_t index = 0; index < info->tiles; index++) {
        lacuna_tile tile;
        REQUIRE(lacuna_find_tile(file, frame, index, &tile, NULL) == LACUNA_OK);
        uint8_t *bytes = memcpy(filled(tile.length, 0), data + tile.offset, tile.length);
        uint8_t *corner = samples + tile.y * stride + tile.x * pixel_bytes;
        REQUIRE(lacuna_decode_tile(file, &tile, bytes, corner, stride, NULL) == LACUNA_OK);
        free(bytes);
    }
}

static void compare_plain(const uint8_t *data, size_t size, uint32_t frame, const lacuna_info *info,
                          const uint8_t *whole) {
    lacuna_options options = {.max_pixels = UINT64_MAX, .vectors = "plain"};
    lacuna_file *file = NULL;
    REQUIRE(lacuna_open(data, size, &options, &file, NULL) == LACUNA_OK);
    /* The other buffer began with zeros, so a sample that is never written differs. */
    uint8_t *samples = filled(info->size, UINT8_MAX);
    if (info->leans_on != frame) {
        REQUIRE(lacuna_decode(file, info->leans_on, samples, info->size, NULL) == LACUNA_OK);
    }
    decode_tiles(file, data, frame, info, samples);
    REQUIRE(memcmp(samples, whole, info->size) == 0);
    free(samples);
    lacuna_close(file);
}

/* The first frames, and the last if `is_thorough`. Returns whether they all decode. */
static bool decode_frames(const lacuna_file *file, const uint8_t *data, size_t size,
                          bool is_thorough) {
    lacuna_error error = {{0}};
    lacuna_info info = {.frames = 1};
    bool is_whole = true;
    for (uint32_t frame = 0; is_whole && frame < info.frames; frame++) {
        if (frame >= MOST_FRAMES && !(is_thorough && frame == info.frames - 1)) {
            continue;
        }
        if (!succeeded(lacuna_inspect(file, frame, &info, &error), &error)) {
            return false;
        }
        uint8_t *samples = filled(info.size, 0);
        is_whole = succeeded(lacuna_decode(file, frame, samples, info.size, &error), &error);
        if (is_whole && is_thorough) {
            compare_plain(data, size, frame, &info, samples);
        }
        free(samples);
    }
    return is_whole;
}

static bool lies_within(const uint8_t *part, size_t length, const uint8_t *data, size_t size) {
    return part >= data && length <= size - (size_t)(part - data);
}

static void find_optional_sections(const lacuna_file *file, const uint8_t *data, size_t size) {
    lacuna_error error = {{0}};
    const uint8_t *value = NULL;
    size_t length = 0;
    if (succeeded(lacuna_metadata(file, "xmp", &value, &length, &error), &error) && value) {
        REQUIRE(lies_within(value, length, data, size));
    }
    if (succeeded(lacuna_preview(file, &value, &length, &error), &error) && value) {
        REQUIRE(lies_within(value, length, data, size));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bool is_replay = getenv("LACUNA_REPLAY") != NULL;
    lacuna_options options = {.max_pixels = is_replay ? MOST_REPLAYED_PIXELS : MOST_PIXELS};
    lacuna_error error = {{0}};
    lacuna_file *file = NULL;
    bool is_whole = succeeded(lacuna_open(data, size, &options, &file, &error), &error);
    if (is_whole) {
        find_optional_sections(file, data, size);
        /* Thoroughness takes several times as long, so a search gives it to few inputs. */
        is_whole = decode_frames(file, data, size, is_replay || size % 32 == 0);
        lacuna_close(file);
    }
    if (is_replay) {
        (void)puts(is_whole ? "decoded" : "refused");
    }
    return 0;
}
