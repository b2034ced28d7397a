/* The container: a signature, a version, a directory of sections, and the sections. */
#ifndef LACUNA_BITSTREAM_CONTAINER_H
#define LACUNA_BITSTREAM_CONTAINER_H

#include "bitstream/fields.h"
#include "tables.h"

enum { VERSION = 1, LONGEST_DIRECTORY = 1 << 22, SHORTEST_ENTRY = 6 };

/* A section as the directory lists it. Its name is a capital if it is required. */
typedef struct {
    uint64_t offset, length;
    uint32_t checksum;
    uint8_t name;
} Entry;

typedef struct {
    Entry *entries;
    uint32_t count;
    uint64_t end; /* of the last section */
} Directory;

typedef struct {
    char text[8];
} QuotedName;

static uint32_t checksum_of(Bytes bytes) {
    uint32_t remainder = UINT32_MAX;
    for (size_t i = 0; i < bytes.size; i++) {
        remainder = (remainder >> 8) ^ lacuna_checksums[(remainder ^ bytes.data[i]) & 255];
    }
    return ~remainder;
}

static uint32_t take_checksum(Fields *fields) {
    Bytes bytes = take_bytes(fields, 4);
    uint32_t checksum = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        checksum = (checksum << 8) | bytes.data[i];
    }
    return checksum;
}

static QuotedName quote_name(uint8_t name) {
    QuotedName quoted;
    bool is_printable = ' ' <= name && name <= '~';
    (void)snprintf(quoted.text, sizeof quoted, is_printable ? "'%c'" : "'\\x%02x'", name);
    return quoted;
}

/* The directory's own bytes; `file` then stands at the first section. */
static Bytes read_front(Fields *file) {
    static const uint8_t signature[] = {0x8B, 'L', 'A', 'C'};
    Job *job = file->job;
    Bytes front = file->rest;
    if (!front.size) {
        (void)fail(job, LACUNA_INCOMPLETE, "the file is empty");
        return front;
    }
    size_t compared = front.size < sizeof signature ? front.size : sizeof signature;
    if (memcmp(take_bytes(file, compared).data, signature, compared) != 0) {
        (void)fail(job, LACUNA_FOREIGN, "not a Lacuna file: its signature is wrong");
    }
    int version = take_byte(file);
    if (version != VERSION) {
        (void)fail(job, LACUNA_UNSUPPORTED,
                   "the file is of format version %d; this release reads %d", version, VERSION);
    }
    uint64_t length = take_number(file, "its directory's length", 0, LONGEST_DIRECTORY);
    Bytes listing = take_bytes(file, length);
    front.size -= file->rest.size;
    if (take_checksum(file) != checksum_of(front)) {
        (void)fail(job, LACUNA_DAMAGED,
                   "the file's directory is damaged: its checksum does not match");
    }
    return listing;
}

/* A required section whose name is not in `known` is refused. */
static bool read_directory(Job *job, Bytes data, const char *known, Directory *directory) {
    Fields file = {job, data, "the file", LACUNA_INCOMPLETE};
    Fields fields = read_fields(job, read_front(&file), "the directory");
    if (has_failed(job)) {
        return false;
    }
    Entry *entries = allocate(job, Entry, fields.rest.size / SHORTEST_ENTRY + 1);
    *directory = (Directory){entries, 0, data.size - file.rest.size};
    while (entries && fields.rest.size && !has_failed(job)) {
        Entry *entry = &entries[directory->count++];
        entry->name = take_byte(&fields);
        if (!(entry->name && strchr(known, entry->name)) &&
            (entry->name < 'a' || entry->name > 'z')) {
            return fail(job, LACUNA_UNSUPPORTED,
                        "the file needs section %s, which this release does not know",
                        quote_name(entry->name).text);
        }
        entry->offset = directory->end;
        entry->length = take_number(&fields, "a length", 0, ANY_NUMBER);
        entry->checksum = take_checksum(&fields);
        /* No file is this long, and lengths that are false must not wrap around. */
        directory->end = (uint64_t)min64((int64_t)(entry->offset + entry->length), INT64_MAX / 2);
    }
    return !has_failed(job);
}

static bool check_section(Job *job, const Entry *entry, Bytes payload, const char *subject) {
    return checksum_of(payload) == entry->checksum ||
           fail(job, LACUNA_DAMAGED, "%s is damaged: its checksum does not match", subject);
}

/* Where a section lies in the file's `data`, unchecked. */
static bool find_section(Job *job, Bytes data, const Entry *entry, const char *subject,
                         Bytes *payload) {
    if (entry->offset + entry->length > data.size) {
        return fail(job, LACUNA_INCOMPLETE, "the file is incomplete: %s is cut short", subject);
    }
    *payload = (Bytes){data.data + entry->offset, (size_t)entry->length};
    return true;
}

static bool read_section(Job *job, Bytes data, const Entry *entry, const char *subject,
                         Bytes *payload) {
    return find_section(job, data, entry, subject, payload) &&
           check_section(job, entry, *payload, subject);
}

#endif
