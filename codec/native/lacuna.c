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
    uint64_t pictures = (uint64_t)ceil_divide(header->channels, 4); /* of four bands each */
    return (uint64_t)header->width * header->height * pictures <= limit ||
           fail(job, LACUNA_TOO_LARGE,
                "the picture is %" PRIu32 "x%" PRIu32 "%s, over the limit of %" PRIu64 " pixels",
                header->width, header->height, pictures > 1 ? " in many bands" : "", limit);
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
        !check_size(&job, &opened->sections.frames.list[0].header)) {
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
    const Frames *frames = &file->sections.frames;
    if (frame >= frames->count) {
        *info = (lacuna_info){.frames = frames->count};
        return fail(job, LACUNA_BAD_ARGUMENT, "the file has no frame %" PRIu32, frame);
    }
    const Frame *listed = &frames->list[frame];
    const Header *header = &listed->header;
    *info = (lacuna_info){
        .width = header->width,
        .height = header->height,
        .channels = (uint32_t)header->channels,
        .has_alpha = header->channels > header->colours,
        .sample_kind = header->sample_kind,
        .sample_bytes = (uint32_t)header->sample_bytes,
        .tiles = (uint32_t)count_tiles(header),
        .frames = frames->count,
        .key_frame = listed->key,
        .leans_on = listed->leans_on,
        .loop = (int32_t)frames->loop,
        .duration = listed->duration == NO_VALUE ? -1 : (double)listed->duration / (double)TICKS,
    };
    /* The directory lists under 2^20 tiles, so there are under 2^44 pixels of 2^19 bytes. */
    info->size = (uint64_t)info->width * info->height * info->channels * info->sample_bytes;
    return check_size(job, header);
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

lacuna_status lacuna_preview(const lacuna_file *file, const uint8_t **data, size_t *size,
                             lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    Bytes found = {0};
    bool is_whole = find_preview(&job, &file->sections, &found);
    *data = is_whole ? found.data : NULL;
    *size = is_whole ? found.size : 0;
    return finish_job(&job, error);
}

lacuna_status lacuna_check(const lacuna_file *file, lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    (void)check_sections(&job, &file->sections);
    return finish_job(&job, error);
}

static bool find_tile(Job *job, const lacuna_file *file, uint32_t frame, uint32_t index,
                      lacuna_tile *tile) {
    lacuna_info info;
    *tile = (lacuna_tile){.frame = frame, .index = index};
    if (!describe_frame(job, file, frame, &info) || index >= info.tiles) {
        return fail(job, LACUNA_BAD_ARGUMENT, "the frame has no tile %" PRIu32, index);
    }
    const Header *header = &file->sections.frames.list[frame].header;
    uint32_t side = header->tile, across = (uint32_t)tiles_along(header, header->width);
    tile->x = index % across * side;
    tile->y = index / across * side;
    tile->width = (uint32_t)min64(side, header->width - tile->x);
    tile->height = (uint32_t)min64(side, header->height - tile->y);
    tile->offset = entry_of_tile(&file->sections, frame, index)->offset;
    tile->length = entry_of_tile(&file->sections, frame, index)->length;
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
    const Header *header = &file->sections.frames.list[tile->frame].header;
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
        const Entry *entry = entry_of_tile(&file->sections, found.frame, found.index);
        Subject subject = name_tile(&file->sections, found.frame, found.index);
        Bytes payload = {bytes ? bytes : (const uint8_t *)"", bytes ? (size_t)found.length : 0};
        if (payload.size != found.length) {
            (void)fail(&job, LACUNA_BAD_ARGUMENT, "the tile's bytes are not all given");
        } else if (check_section(&job, entry, payload, subject.text)) {
            (void)place_tile(&job, file, &found, payload.data, samples, stride);
        }
    }
    return finish_job(&job, error);
}

/* Decodes the checked tiles of a frame that has the shape of `like`. */
static bool place_frame(Job *job, const lacuna_file *file, uint32_t frame, const lacuna_info *like,
                        uint8_t *samples) {
    size_t pixel_bytes = (size_t)like->channels * like->sample_bytes;
    size_t stride = like->width * pixel_bytes;
    for (uint32_t index = 0; index < like->tiles; index++) {
        lacuna_tile tile;
        if (!find_tile(job, file, frame, index, &tile) ||
            !place_tile(job, file, &tile, file->sections.data.data + tile.offset,
                        samples + tile.y * stride + tile.x * pixel_bytes, stride)) {
            return false;
        }
    }
    return true;
}

lacuna_status lacuna_decode(const lacuna_file *file, uint32_t frame, void *samples, size_t size,
                            lacuna_error *error) {
    Job job = start_job(&file->owner.options);
    lacuna_info info;
    if (describe_frame(&job, file, frame, &info) && size < info.size) {
        (void)fail(&job, LACUNA_BAD_ARGUMENT, "the samples need %" PRIu64 " bytes", info.size);
    }
    if (has_failed(&job) || !check_sections(&job, &file->sections)) {
        return finish_job(&job, error);
    }
    const Frame *frames = file->sections.frames.list;
    uint32_t chain[LONGEST_CHAIN + 1] = {frame};
    int link = 0;
    for (; link < frames[frame].chain; link++) {
        chain[link + 1] = frames[chain[link]].leans_on;
    }
    while (link >= 0 && place_frame(&job, file, chain[link], &info, samples)) {
        link--;
    }
    return finish_job(&job, error);
}
