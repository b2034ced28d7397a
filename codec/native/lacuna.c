/* The public functions: the container, and the choice of a target to decode its tiles. */
#include "format/sections.h"
#include "targets/targets.h"

typedef struct {
    const char *name;
    TileDecoder *decode;
} Target;

struct lacuna_file {
    Job owner; /* of this memory and the directory's */
    Sections sections;
    TileDecoder *decode_tile;
};

/* The target called `name`, or the widest if that is NULL. It has no name if it cannot run here. */
static Target find_target(const char *name) {
    Target targets[3];
    int count = 0;
#if defined(HAS_X86_TARGETS)
    /* Every processor with BMI2 also has BMI and LZCNT. */
    bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    if (has_avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vnni")) {
        targets[count++] = (Target){"avx512", lacuna_tile_avx512};
    }
    if (has_avx2) {
        targets[count++] = (Target){"avx2", lacuna_tile_avx2};
    }
#elif defined(HAS_NEON_TARGET)
    targets[count++] = (Target){"neon", lacuna_tile_neon};
#endif
#ifdef HAS_WASM_TARGET
    targets[count++] = (Target){"wasm", lacuna_tile_wasm};
#else
    targets[count++] = (Target){"plain", lacuna_tile_plain};
#endif
    for (int i = 0; i < count; i++) {
        if (!name || strcmp(name, targets[i].name) == 0) {
            return targets[i];
        }
    }
    return (Target){0};
}

const char *lacuna_vectors(void) { return find_target(NULL).name; }

static bool check_size(Job *job, const Header *header) {
    uint64_t limit = job->options.max_pixels ? job->options.max_pixels : LACUNA_DEFAULT_MAX_PIXELS;
    return (uint64_t)header->width * header->height <= limit ||
           fail(job, LACUNA_TOO_LARGE,
                "the picture is %" PRIu32 "x%" PRIu32 ", over the limit of %" PRIu64 " pixels",
                header->width, header->height, limit);
}

lacuna_status lacuna_open(const uint8_t *data, size_t size, const lacuna_options *options,
                          lacuna_file **file, lacuna_error *error) {
    Job job = start_job(options);
    Target target = find_target(job.options.vectors);
    if (!target.name) {
        (void)fail(&job, LACUNA_BAD_ARGUMENT, "this processor has no vectors called '%.20s'",
                   job.options.vectors);
    }
    lacuna_file *opened = allocate(&job, lacuna_file, 1);
    if (!opened || !target.name || !open_sections(&job, (Bytes){data, size}, &opened->sections) ||
        !check_size(&job, &opened->sections.header)) {
        *file = NULL;
        return finish_job(&job, error);
    }
    opened->owner = job;
    opened->decode_tile = target.decode;
    *file = opened;
    return LACUNA_OK;
}

void lacuna_close(lacuna_file *file) {
    if (file) {
        Job owner = file->owner;
        (void)finish_job(&owner, NULL);
    }
}

static bool describe_frame(Job *job, const lacuna_file *file, uint32_t frame, lacuna_info *info) {
    const Header *header = &file->sections.header;
    *info = (lacuna_info){
        .width = header->width,
        .height = header->height,
        .channels = (uint32_t)header->channels,
        .has_alpha = header->channels > header->colours,
        .sample_kind = LACUNA_UNSIGNED,
        .sample_bytes = (uint32_t)header->sample_bytes,
        .tiles = (uint32_t)count_tiles(header),
        .frames = 1,
    };
    /* The directory lists under 2^20 tiles, so there are under 2^44 pixels. */
    info->size = (uint64_t)info->width * info->height * info->channels * info->sample_bytes;
    return frame < info->frames ||
           fail(job, LACUNA_BAD_ARGUMENT, "the file has no frame %" PRIu32, frame);
}

lacuna_status lacuna_inspect(const lacuna_file *file, uint32_t frame, lacuna_info *info,
                             lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    (void)describe_frame(&job, file, frame, info);
    return finish_job(&job, error);
}

lacuna_status lacuna_metadata(const lacuna_file *file, const char *key, const uint8_t **value,
                              size_t *length, lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    Bytes found = {0};
    bool is_whole = find_metadata(&job, &file->sections, key, &found);
    *value = is_whole ? found.data : NULL;
    *length = is_whole ? found.size : 0;
    return finish_job(&job, error);
}

lacuna_status lacuna_check(const lacuna_file *file, lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    (void)check_sections(&job, &file->sections);
    return finish_job(&job, error);
}

static const Entry *entry_of_tile(const lacuna_file *file, uint32_t index) {
    return &file->sections.directory.entries[file->sections.tiles[index]];
}

static bool find_tile(Job *job, const lacuna_file *file, uint32_t frame, uint32_t index,
                      lacuna_tile *tile) {
    const Header *header = &file->sections.header;
    lacuna_info info;
    *tile = (lacuna_tile){.frame = frame, .index = index};
    if (!describe_frame(job, file, frame, &info) || index >= info.tiles) {
        return fail(job, LACUNA_BAD_ARGUMENT, "the frame has no tile %" PRIu32, index);
    }
    uint32_t side = header->tile, across = (uint32_t)tiles_along(header, header->width);
    tile->x = index % across * side;
    tile->y = index / across * side;
    tile->width = (uint32_t)min64(side, header->width - tile->x);
    tile->height = (uint32_t)min64(side, header->height - tile->y);
    tile->offset = entry_of_tile(file, index)->offset;
    tile->length = entry_of_tile(file, index)->length;
    return true;
}

lacuna_status lacuna_find_tile(const lacuna_file *file, uint32_t frame, uint32_t index,
                               lacuna_tile *tile, lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    (void)find_tile(&job, file, frame, index, tile);
    return finish_job(&job, error);
}

/* Decodes a tile whose bytes have been checked. */
static bool place_tile(Job *job, const lacuna_file *file, const lacuna_tile *tile,
                       const uint8_t *bytes, void *corner, size_t stride) {
    const Header *header = &file->sections.header;
    int pixel_bytes = header->channels * header->sample_bytes;
    if (stride < tile->width * (size_t)pixel_bytes) {
        return fail(job, LACUNA_BAD_ARGUMENT, "the stride is shorter than a row of the tile");
    }
    Samples samples = {.data = corner,
                       .height = (int)tile->height,
                       .width = (int)tile->width,
                       .channels = header->channels,
                       .sample_bytes = header->sample_bytes,
                       .pixel_bytes = pixel_bytes,
                       .stride = stride};
    size_t mark = job->allocations;
    bool is_done = checkpoint(job) &&
                   file->decode_tile(job, (Bytes){bytes, (size_t)tile->length}, header, samples);
    release_since(job, mark);
    return is_done;
}

lacuna_status lacuna_decode_tile(const lacuna_file *file, const lacuna_tile *tile,
                                 const uint8_t *bytes, void *samples, size_t stride,
                                 lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    lacuna_tile found;
    if (find_tile(&job, file, tile->frame, tile->index, &found)) {
        const Entry *entry = entry_of_tile(file, found.index);
        Bytes payload = {bytes ? bytes : (const uint8_t *)"", bytes ? (size_t)found.length : 0};
        if (payload.size != found.length) {
            (void)fail(&job, LACUNA_BAD_ARGUMENT, "the tile's bytes are not all given");
        } else if (check_section(&job, entry, payload, name_section(entry, found.index).text)) {
            (void)place_tile(&job, file, &found, payload.data, samples, stride);
        }
    }
    return finish_job(&job, error);
}

lacuna_status lacuna_decode(const lacuna_file *file, uint32_t frame, void *samples, size_t size,
                            lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    lacuna_info info;
    if (describe_frame(&job, file, frame, &info) && size < info.size) {
        (void)fail(&job, LACUNA_BAD_ARGUMENT, "the samples need %" PRIu64 " bytes", info.size);
    }
    bool is_well = !has_failed(&job) && check_sections(&job, &file->sections);
    size_t pixel_bytes = (size_t)info.channels * info.sample_bytes;
    size_t stride = info.width * pixel_bytes;
    for (uint32_t index = 0; is_well && index < info.tiles; index++) {
        lacuna_tile tile;
        is_well = find_tile(&job, file, frame, index, &tile) &&
                  place_tile(&job, file, &tile, file->sections.data.data + tile.offset,
                             (uint8_t *)samples + tile.y * stride + tile.x * pixel_bytes, stride);
    }
    return finish_job(&job, error);
}
