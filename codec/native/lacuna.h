/* Lacuna's decoder: opens `.lac` files. C11, with no dependency but the C library.
 *
 * Nothing is global, and an open file never changes, so any number of threads may decode its tiles
 * at once. A function that can fail returns why, and fills `error` unless that is NULL.
 */
#ifndef LACUNA_H
#define LACUNA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef LACUNA_API
#define LACUNA_API
#endif

#define LACUNA_DEFAULT_MAX_PIXELS (UINT64_C(1) << 28)

typedef enum {
    LACUNA_OK,
    LACUNA_FOREIGN,     /* not a Lacuna file */
    LACUNA_INCOMPLETE,  /* the bytes end too soon; more of them may help */
    LACUNA_DAMAGED,     /* a checksum is wrong, or a stream breaks the format's rules */
    LACUNA_UNSUPPORTED, /* it needs a later release */
    LACUNA_TOO_LARGE,   /* over the limit of pixels */
    LACUNA_NO_MEMORY,
    LACUNA_CANCELLED,
    LACUNA_BAD_ARGUMENT /* no such frame, tile or vectors, or too little room for the samples */
} lacuna_status;

typedef struct {
    char message[160]; /* one line that names the cause */
} lacuna_error;

/* Zeros, or NULL for the whole, give the defaults. */
typedef struct {
    uint64_t max_pixels; /* of a frame, in every four bands; UINT64_MAX for no limit */
    /* Asked often, on the decoding thread. Once it is true, that call ends as LACUNA_CANCELLED. */
    bool (*is_cancelled)(void *context);
    void *context;
    /* "avx512", "avx2", "neon", "wasm" or "plain", which give the same samples. By default, the
     * widest that this processor has. */
    const char *vectors;
} lacuna_options;

typedef enum { LACUNA_UNSIGNED, LACUNA_SIGNED, LACUNA_FLOAT } lacuna_sample_kind;

/* A frame. Its samples lie row by row, channels interleaved, in the machine's byte order. */
typedef struct {
    uint32_t width, height, channels;
    bool has_alpha; /* as the last channel, not premultiplied */
    lacuna_sample_kind sample_kind;
    uint32_t sample_bytes; /* 1, 2, 4 or 8 */
    uint64_t size;         /* of all its samples, in bytes */
    uint32_t tiles;
    uint32_t frames;    /* in the whole file */
    uint32_t key_frame; /* the last frame, up to this one, that leans on no other */
    uint32_t leans_on;  /* the frame before, or the key frame; a key frame gives itself */
    int32_t loop;       /* how often the frames play; 0 for ever, and -1 if it is not stated */
    double duration;    /* in milliseconds; -1 if it is not stated */
} lacuna_info;

typedef struct {
    uint32_t frame, index;
    uint32_t x, y, width, height; /* in the frame */
    uint64_t offset, length;      /* of its bytes in the file */
} lacuna_tile;

typedef struct lacuna_file lacuna_file;

/* The name of the vector instructions that are used by default. */
LACUNA_API const char *lacuna_vectors(void);

/* Reads the directory and the headers, so a file's first bytes are enough. `data` is not copied,
 * and must outlive `*file`, which is NULL after a failure. */
LACUNA_API lacuna_status lacuna_open(const uint8_t *data, size_t size,
                                     const lacuna_options *options, lacuna_file **file,
                                     lacuna_error *error);
LACUNA_API void lacuna_close(lacuna_file *file);

LACUNA_API lacuna_status lacuna_inspect(const lacuna_file *file, uint32_t frame, lacuna_info *info,
                                        lacuna_error *error);

/* Finds a value such as "icc" or "exif" inside the file's data. `*value` is NULL without one. */
LACUNA_API lacuna_status lacuna_metadata(const lacuna_file *file, const char *key,
                                         const uint8_t **value, size_t *length,
                                         lacuna_error *error);

/* Finds the preview, a whole small file, which lies before the tiles. `*data` is NULL without. */
LACUNA_API lacuna_status lacuna_preview(const lacuna_file *file, const uint8_t **data, size_t *size,
                                        lacuna_error *error);

/* Checks that every section is there and whole, and that nothing follows the last. */
LACUNA_API lacuna_status lacuna_check(const lacuna_file *file, lacuna_error *error);

/* Checks the whole file, and decodes a frame into `samples`, which has room for `size` bytes.
 * That takes up to 255 other frames with it: to play them in order, decode their tiles. */
LACUNA_API lacuna_status lacuna_decode(const lacuna_file *file, uint32_t frame, void *samples,
                                       size_t size, lacuna_error *error);

/* Says where a tile lies. Tiles are counted in raster order. */
LACUNA_API lacuna_status lacuna_find_tile(const lacuna_file *file, uint32_t frame, uint32_t index,
                                          lacuna_tile *tile, lacuna_error *error);

/* Checks and decodes one tile from its `tile->length` bytes. `samples` is its top left corner, with
 * rows `stride` bytes apart. If the frame leans on another, `samples` must hold that one. */
LACUNA_API lacuna_status lacuna_decode_tile(const lacuna_file *file, const lacuna_tile *tile,
                                            const uint8_t *bytes, void *samples, size_t stride,
                                            lacuna_error *error);

#ifdef __cplusplus
}
#endif
#endif
