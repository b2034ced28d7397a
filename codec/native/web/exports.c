/* What the WebAssembly module offers to library.js.
 *
 * A result goes to JavaScript field by field and by name, so JavaScript knows no struct's layout.
 * A module runs on one thread, and makes one call at a time.
 */
#include <stdlib.h>

#include "lacuna.h"

#define EXPORT(name) __attribute__((export_name(name)))
#define REPORT(record, field) report(#field, (double)(record).field)

__attribute__((import_module("lacuna"), import_name("report"))) void report(const char *field,
                                                                            double value);

static lacuna_error error;

static void report_bytes(const uint8_t *bytes, size_t length) {
    report("address", (double)(uintptr_t)bytes);
    report("length", (double)length);
}

EXPORT("message") const char *web_message(void) { return error.message; }

EXPORT("allocate") void *web_allocate(size_t size) { return malloc(size > 0 ? size : 1); }

EXPORT("release") void web_release(void *memory) { free(memory); }

EXPORT("open") lacuna_status web_open(const uint8_t *data, size_t size, uint64_t max_pixels) {
    lacuna_options options = {.max_pixels = max_pixels};
    lacuna_file *file = NULL;
    lacuna_status status = lacuna_open(data, size, &options, &file, &error);
    report("address", (double)(uintptr_t)file);
    return status;
}

EXPORT("close") void web_close(lacuna_file *file) { lacuna_close(file); }

EXPORT("check") lacuna_status web_check(const lacuna_file *file) {
    return lacuna_check(file, &error);
}

EXPORT("inspect") lacuna_status web_inspect(const lacuna_file *file, uint32_t frame) {
    lacuna_info info = {0};
    lacuna_status status = lacuna_inspect(file, frame, &info, &error);
    REPORT(info, width);
    REPORT(info, height);
    REPORT(info, channels);
    REPORT(info, has_alpha);
    REPORT(info, sample_kind);
    REPORT(info, sample_bytes);
    REPORT(info, tiles);
    REPORT(info, frames);
    REPORT(info, leans_on);
    REPORT(info, loop);
    REPORT(info, duration);
    return status;
}

EXPORT("metadata") lacuna_status web_metadata(const lacuna_file *file, const char *key) {
    const uint8_t *value = NULL;
    size_t length = 0;
    lacuna_status status = lacuna_metadata(file, key, &value, &length, &error);
    report_bytes(value, length);
    return status;
}

EXPORT("preview") lacuna_status web_preview(const lacuna_file *file) {
    const uint8_t *data = NULL;
    size_t size = 0;
    lacuna_status status = lacuna_preview(file, &data, &size, &error);
    report_bytes(data, size);
    return status;
}

EXPORT("decode")
lacuna_status web_decode(const lacuna_file *file, uint32_t frame, void *samples, size_t size) {
    return lacuna_decode(file, frame, samples, size, &error);
}

EXPORT("findTile")
lacuna_status web_find_tile(const lacuna_file *file, uint32_t frame, uint32_t index) {
    lacuna_tile tile = {0};
    lacuna_status status = lacuna_find_tile(file, frame, index, &tile, &error);
    REPORT(tile, frame);
    REPORT(tile, index);
    REPORT(tile, x);
    REPORT(tile, y);
    REPORT(tile, width);
    REPORT(tile, height);
    REPORT(tile, offset);
    REPORT(tile, length);
    return status;
}

EXPORT("decodeTile")
lacuna_status web_decode_tile(const lacuna_file *file, uint32_t frame, uint32_t index,
                              const uint8_t *bytes, void *samples, size_t stride) {
    lacuna_tile tile = {0};
    lacuna_status status = lacuna_find_tile(file, frame, index, &tile, &error);
    if (status != LACUNA_OK) {
        return status;
    }
    return lacuna_decode_tile(file, &tile, bytes, samples, stride, &error);
}
