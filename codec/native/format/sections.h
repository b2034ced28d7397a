/* A file's sections: the header, the list of frames, the metadata, the preview, and the tiles. */
#ifndef LACUNA_FORMAT_SECTIONS_H
#define LACUNA_FORMAT_SECTIONS_H

#include "bitstream/container.h"
#include "format/frames.h"

enum { HEADER_SECTION = 'H', LAYERED_HEADER_SECTION = 'R', FRAMES_SECTION = 'F' };
enum { METADATA_SECTION = 'm', PREVIEW_SECTION = 'p', TILE_SECTION = 'T' };
enum { MAX_METADATA = 1 << 26, MAX_METADATA_ENTRIES = 1024 };

typedef struct {
    Bytes data;
    Directory directory;
    uint32_t front; /* the sections that hold the header and the list of frames */
    Frames frames;
    uint32_t *tiles; /* each tile's place in the directory, frame after frame */
} Sections;

/* A section as errors name it. */
typedef struct {
    char text[40];
} Subject;

static Subject name_tile(const Sections *sections, uint32_t frame, uint32_t index) {
    Subject subject;
    if (sections->frames.count > 1) {
        (void)snprintf(subject.text, sizeof subject, "tile %" PRIu32 " of frame %" PRIu32,
                       index + 1, frame);
    } else {
        (void)snprintf(subject.text, sizeof subject, "tile %" PRIu32, index + 1);
    }
    return subject;
}

static Subject name_optional_section(uint8_t name) {
    Subject other;
    (void)snprintf(other.text, sizeof other, "section %s", quote_name(name).text);
    return name == METADATA_SECTION  ? (Subject){"the metadata"}
           : name == PREVIEW_SECTION ? (Subject){"the preview"}
                                     : other;
}

static bool is_optional(const Entry *entry) { return entry->name >= 'a'; }

static const Entry *entry_of_tile(const Sections *sections, uint32_t frame, uint32_t index) {
    uint32_t tile = sections->frames.list[frame].first_tile + index;
    return &sections->directory.entries[sections->tiles[tile]];
}

/* Reads the header and the list of frames, and shares out the `tiles` among those. */
static bool open_frames(Job *job, Sections *sections, uint32_t tiles) {
    const Entry *entries = sections->directory.entries;
    bool is_plain = sections->front == 1 && entries[0].name == HEADER_SECTION;
    bool is_listed = sections->front == 2 && entries[1].name == FRAMES_SECTION;
    if (!is_plain &&
        !((sections->front == 1 || is_listed) && entries[0].name == LAYERED_HEADER_SECTION)) {
        return fail(job, LACUNA_DAMAGED, "the file does not start with its one header");
    }
    Bytes payload = {0}, list = {0};
    Header header;
    if (!read_section(job, sections->data, &entries[0], "the header", &payload) ||
        !(is_plain ? unpack_header : unpack_layered_header)(job, payload, &header) ||
        (is_listed &&
         !read_section(job, sections->data, &entries[1], "the list of frames", &list)) ||
        !unpack_frames(job, list, &header, tiles, &sections->frames)) {
        return false;
    }
    uint64_t needed = 0; /* it stops growing before it could wrap around */
    for (uint32_t number = 0; number < sections->frames.count && needed < ANY_NUMBER; number++) {
        sections->frames.list[number].first_tile = (uint32_t)needed;
        needed += count_tiles(&sections->frames.list[number].header);
    }
    return tiles == needed || fail(job, LACUNA_DAMAGED,
                                   "the file lists %" PRIu32 " tiles, not %" PRIu64, tiles, needed);
}

/* Reads no further than the header and the list of frames. */
static bool open_sections(Job *job, Bytes data, Sections *sections) {
    static const char known[] = {HEADER_SECTION, LAYERED_HEADER_SECTION, FRAMES_SECTION,
                                 TILE_SECTION, 0};
    Directory *directory = &sections->directory;
    sections->data = data;
    if (!read_directory(job, data, known, directory)) {
        return false;
    }
    sections->tiles = allocate(job, uint32_t, directory->count);
    uint32_t tiles = 0;
    bool has_long_metadata = false;
    for (uint32_t i = 0; sections->tiles && i < directory->count; i++) {
        const Entry *entry = &directory->entries[i];
        sections->front += entry->name != TILE_SECTION && !is_optional(entry);
        has_long_metadata |= entry->name == METADATA_SECTION && entry->length > MAX_METADATA;
        if (entry->name == TILE_SECTION) {
            sections->tiles[tiles++] = i;
        }
    }
    return open_frames(job, sections, tiles) &&
           (!has_long_metadata ||
            fail(job, LACUNA_DAMAGED, "the metadata is longer than the limit of %d bytes",
                 MAX_METADATA));
}

/* Every section is there and whole, and nothing follows the last. */
static bool check_sections(Job *job, const Sections *sections) {
    Bytes payload;
    for (uint32_t i = sections->front, frame = 0, index = 0; i < sections->directory.count; i++) {
        const Entry *entry = &sections->directory.entries[i];
        Subject subject = is_optional(entry) ? name_optional_section(entry->name)
                                             : name_tile(sections, frame, index);
        if (!read_section(job, sections->data, entry, subject.text, &payload)) {
            return false;
        }
        if (!is_optional(entry) && ++index == count_tiles(&sections->frames.list[frame].header)) {
            frame++;
            index = 0;
        }
    }
    return sections->directory.end == sections->data.size ||
           fail(job, LACUNA_DAMAGED, "the file has stray bytes after its last section");
}

/* Sets `value` if there is such a `key`. The last of equal keys counts. */
static bool find_metadata(Job *job, const Sections *sections, const char *key, Bytes *value) {
    const Entry *entry = &sections->directory.entries[sections->front]; /* a tile, at the latest */
    Bytes payload = {0};
    if (entry->name != METADATA_SECTION ||
        !read_section(job, sections->data, entry, "the metadata", &payload)) {
        return !has_failed(job);
    }
    Fields fields = read_fields(job, payload, "the metadata");
    for (int count = 0; fields.rest.size && !has_failed(job); count++) {
        if (count == MAX_METADATA_ENTRIES) {
            return fail(job, LACUNA_DAMAGED, "the metadata has more than %d entries",
                        MAX_METADATA_ENTRIES);
        }
        Bytes name = take_string(&fields, "a key"), content = take_string(&fields, "a value");
        if (name.size == strlen(key) && memcmp(name.data, key, name.size) == 0) {
            *value = content;
        }
    }
    return !has_failed(job);
}

/* Sets `preview` if the file has one. */
static bool find_preview(Job *job, const Sections *sections, Bytes *preview) {
    for (uint32_t i = 0; i < sections->directory.count; i++) {
        const Entry *entry = &sections->directory.entries[i];
        if (entry->name == PREVIEW_SECTION) {
            return read_section(job, sections->data, entry, "the preview", preview);
        }
    }
    return true;
}

#endif
