/* A file's sections: the picture header, its metadata, and one section a tile. */
#ifndef LACUNA_FORMAT_SECTIONS_H
#define LACUNA_FORMAT_SECTIONS_H

#include "bitstream/container.h"
#include "format/header.h"

enum { HEADER_SECTION = 'H', METADATA_SECTION = 'm', TILE_SECTION = 'T' };
enum { MAX_METADATA = 1 << 26, MAX_METADATA_ENTRIES = 1024 };

typedef struct {
    Bytes data;
    Directory directory;
    Header header;
    uint32_t *tiles; /* each tile's place in the directory */
} Sections;

/* A section as errors name it. */
typedef struct {
    char text[24];
} Subject;

static Subject name_section(const Entry *entry, uint32_t tile) {
    Subject subject = {"the metadata"};
    if (entry->name == TILE_SECTION) {
        (void)snprintf(subject.text, sizeof subject, "tile %" PRIu32, tile + 1);
    } else if (entry->name != METADATA_SECTION) {
        (void)snprintf(subject.text, sizeof subject, "section %s", quote_name(entry->name).text);
    }
    return subject;
}

/* Reads no further than the header. */
static bool open_sections(Job *job, Bytes data, Sections *sections) {
    static const char known[] = {HEADER_SECTION, TILE_SECTION, 0};
    Directory *directory = &sections->directory;
    sections->data = data;
    if (!read_directory(job, data, known, directory)) {
        return false;
    }
    sections->tiles = allocate(job, uint32_t, directory->count);
    uint32_t headers = 0, tiles = 0;
    bool has_long_metadata = false;
    for (uint32_t i = 0; sections->tiles && i < directory->count; i++) {
        const Entry *entry = &directory->entries[i];
        headers += entry->name == HEADER_SECTION;
        has_long_metadata |= entry->name == METADATA_SECTION && entry->length > MAX_METADATA;
        if (entry->name == TILE_SECTION) {
            sections->tiles[tiles++] = i;
        }
    }
    if (headers != 1 || directory->entries[0].name != HEADER_SECTION) {
        return fail(job, LACUNA_DAMAGED, "the file does not start with its one header");
    }
    Bytes payload = {0};
    if (!read_section(job, data, directory->entries, "the header", &payload) ||
        !unpack_header(job, payload, &sections->header)) {
        return false;
    }
    if (tiles != count_tiles(&sections->header)) {
        return fail(job, LACUNA_DAMAGED, "the file lists %" PRIu32 " tiles, not %" PRIu64, tiles,
                    count_tiles(&sections->header));
    }
    return !has_long_metadata ||
           fail(job, LACUNA_DAMAGED, "the metadata is longer than the limit of %d bytes",
                MAX_METADATA);
}

/* Every section is there and whole, and nothing follows the last. */
static bool check_sections(Job *job, const Sections *sections) {
    for (uint32_t i = 1, tile = 0; i < sections->directory.count; i++) {
        const Entry *entry = &sections->directory.entries[i];
        Bytes payload;
        if (!read_section(job, sections->data, entry, name_section(entry, tile).text, &payload)) {
            return false;
        }
        tile += entry->name == TILE_SECTION;
    }
    return sections->directory.end == sections->data.size ||
           fail(job, LACUNA_DAMAGED, "the file has stray bytes after its last section");
}

/* Sets `value` if there is such a `key`. The last of equal keys counts. */
static bool find_metadata(Job *job, const Sections *sections, const char *key, Bytes *value) {
    const Entry *entry = &sections->directory.entries[1]; /* there is a tile, at the least */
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

#endif
