/* How libFuzzer changes a file: inside one section or part, with lengths and checksums made right.
 *
 * So nearly every input gets past the checksums, and a finding is a `.lac` file that any decoder
 * can be given. This reads the container by itself, to share no fault with the library.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    CAPACITY = 1 << 16,
    MOST_SECTIONS = 512,
    MOST_PARTS = 16,
    MOST_GROWTH = 64, /* of a part in one step; else libFuzzer pads it with bytes that none reads */
    CHECKSUM_BYTES = 4,
    LONGEST_NUMBER = 8,
};

static const uint8_t SIGNATURE_AND_VERSION[] = {0x8B, 'L', 'A', 'C', 1};

typedef struct {
    const uint8_t *bytes; /* NULL if it is missing, or if reading it failed */
    size_t length;
} span;

typedef struct {
    uint8_t bytes[CAPACITY];
    size_t length; /* CAPACITY once it has overflowed */
} buffer;

typedef struct {
    uint8_t name;
    span payload;
} section;

typedef struct {
    section sections[MOST_SECTIONS];
    size_t count;
} container;

typedef struct {
    span parts[MOST_PARTS]; /* by their bits */
} tile;

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size, const uint8_t *other_data,
                                 size_t other_size, uint8_t *out, size_t room, unsigned seed);

/* A number below `count`, from the high bits of Knuth's linear generator. */
static size_t roll(uint64_t *random, size_t count) {
    *random = *random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (size_t)(*random >> 33) % count;
}

static span take(span *rest, uint64_t length) {
    if (rest->bytes == NULL || length > rest->length) {
        return *rest = (span){0};
    }
    span taken = {rest->bytes, length};
    *rest = (span){rest->bytes + length, rest->length - length};
    return taken;
}

static uint8_t take_byte(span *rest) {
    span taken = take(rest, 1);
    return taken.bytes ? *taken.bytes : 0;
}

static uint64_t take_number(span *rest) {
    uint64_t number = 0;
    for (int place = 0; place < LONGEST_NUMBER; place++) {
        uint8_t byte = take_byte(rest);
        number |= (uint64_t)(byte & 0x7F) << (7 * place);
        if (byte < 0x80) {
            break;
        }
    }
    return number;
}

static span content(const buffer *written) { return (span){written->bytes, written->length}; }

static void put(buffer *out, span piece) {
    if (piece.length >= CAPACITY - out->length) {
        out->length = CAPACITY;
    } else if (piece.length > 0) {
        memcpy(out->bytes + out->length, piece.bytes, piece.length);
        out->length += piece.length;
    }
}

static void put_byte(buffer *out, uint8_t byte) { put(out, (span){&byte, 1}); }

static void put_number(buffer *out, uint64_t number) {
    for (; number >= 0x80; number >>= 7) {
        put_byte(out, (uint8_t)(number | 0x80));
    }
    put_byte(out, (uint8_t)number);
}

static void put_checksum(buffer *out, span checked) {
    uint32_t crc = UINT32_MAX;
    for (size_t at = 0; at < checked.length; at++) {
        crc ^= checked.bytes[at];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ ((crc & 1) * UINT32_C(0xEDB88320));
        }
    }
    for (int place = CHECKSUM_BYTES - 1; place >= 0; place--) {
        put_byte(out, (uint8_t)(~crc >> (8 * place)));
    }
}

static bool read_container(span rest, container *file) {
    take(&rest, sizeof SIGNATURE_AND_VERSION);
    span directory = take(&rest, take_number(&rest));
    take(&rest, CHECKSUM_BYTES);
    for (file->count = 0; directory.length > 0 && file->count < MOST_SECTIONS; file->count++) {
        uint8_t name = take_byte(&directory);
        file->sections[file->count] = (section){name, take(&rest, take_number(&directory))};
        take(&directory, CHECKSUM_BYTES);
    }
    return rest.bytes != NULL && file->count > 0;
}

/* Returns the file's size, or 0 if there is no room for it. */
static size_t write_container(const container *file, uint8_t *data, size_t room) {
    buffer directory = {0};
    for (size_t index = 0; index < file->count; index++) {
        put_byte(&directory, file->sections[index].name);
        put_number(&directory, file->sections[index].payload.length);
        put_checksum(&directory, file->sections[index].payload);
    }
    buffer out = {0};
    put(&out, (span){SIGNATURE_AND_VERSION, sizeof SIGNATURE_AND_VERSION});
    put_number(&out, directory.length);
    put(&out, content(&directory));
    put_checksum(&out, content(&out));
    for (size_t index = 0; index < file->count; index++) {
        put(&out, file->sections[index].payload);
    }
    if (out.length > room || out.length == CAPACITY) {
        return 0;
    }
    memcpy(data, out.bytes, out.length);
    return out.length;
}

static bool read_tile(const section *source, tile *found) {
    span rest = source->payload;
    uint64_t present = take_number(&rest);
    *found = (tile){0};
    for (int bit = 0; bit < MOST_PARTS; bit++) {
        if ((present >> bit) & 1) {
            found->parts[bit] = (present >> bit) == 1 ? rest : take(&rest, take_number(&rest));
        }
    }
    return source->name == 'T' && rest.bytes && present > 0 && (present >> MOST_PARTS) == 0;
}

static span write_tile(const tile *source, buffer *out) {
    uint64_t present = 0;
    for (int bit = 0; bit < MOST_PARTS; bit++) {
        present |= (uint64_t)(source->parts[bit].bytes != NULL) << bit;
    }
    put_number(out, present);
    for (int bit = 0; bit < MOST_PARTS; bit++) {
        if (source->parts[bit].bytes && (present >> bit) > 1) {
            put_number(out, source->parts[bit].length);
        }
        put(out, source->parts[bit]);
    }
    return content(out);
}

/* Half the time only the first bytes change, since a stream's parameters stand there. */
static span mutate_bytes(span original, buffer *out, uint64_t *random) {
    size_t length = roll(random, 2) ? original.length : 1 + roll(random, 8);
    put(out, take(&original, length < original.length ? length : original.length));
    if (out->length + MOST_GROWTH < CAPACITY) {
        out->length = LLVMFuzzerMutate(out->bytes, out->length, out->length + MOST_GROWTH);
    }
    put(out, original);
    return content(out);
}

/* Changes a few bytes in place, so the lengths of whatever is nested in `original` stay right. */
static span overwrite_bytes(span original, buffer *out, uint64_t *random) {
    put(out, original);
    if (out->length > 0) {
        size_t start = roll(random, 1 + roll(random, out->length)), left = out->length - start;
        size_t length = 1 + roll(random, left < 8 ? left : 8);
        (void)LLVMFuzzerMutate(out->bytes + start, length, length);
    }
    return content(out);
}

static void mutate_tile(tile *changed, buffer *scratch, uint64_t *random) {
    span *part = NULL;
    do {
        part = &changed->parts[roll(random, MOST_PARTS)];
    } while (part->bytes == NULL);
    switch (roll(random, 20)) {
    case 0:
        *part = (span){0};
        break;
    case 1:
        changed->parts[roll(random, MOST_PARTS)] = *part;
        break;
    default:
        *part = mutate_bytes(*part, scratch, random);
    }
}

/* Removes a section, repeats it, or gives it another's name. */
static void mutate_directory(container *file, section *chosen, uint64_t *random) {
    size_t after = file->count - (size_t)(chosen - file->sections) - 1;
    size_t action = roll(random, 3);
    if (action == 0) {
        memmove(chosen, chosen + 1, after * sizeof *chosen);
        file->count--;
    } else if (action == 1 && file->count < MOST_SECTIONS) {
        memmove(chosen + 1, chosen, (after + 1) * sizeof *chosen);
        file->count++;
    } else {
        chosen->name = (uint8_t)('A' + roll(random, 'z' - 'A' + 1));
    }
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed) {
    uint64_t random = seed;
    container file;
    if (roll(&random, 50) == 0 || !read_container((span){data, size}, &file)) {
        return LLVMFuzzerMutate(data, size, room); /* the container's own checks need inputs too */
    }
    /* The last section is a tile, and tiles hold most of what can go wrong. */
    section *chosen = &file.sections[roll(&random, 2) ? file.count - 1 : roll(&random, file.count)];
    buffer part = {0};
    buffer payload = {0};
    tile parts;
    bool is_layered = file.sections[0].name == 'R';
    if (roll(&random, 50) == 0) {
        mutate_directory(&file, chosen, &random);
    } else if (is_layered && roll(&random, 4) > 0) {
        chosen->payload = overwrite_bytes(chosen->payload, &payload, &random);
    } else if (!is_layered && roll(&random, 10) > 0 && read_tile(chosen, &parts)) {
        mutate_tile(&parts, &part, &random);
        chosen->payload = write_tile(&parts, &payload);
    } else {
        chosen->payload = mutate_bytes(chosen->payload, &payload, &random);
    }
    return write_container(&file, data, room);
}

/* Takes the other file's header, or its last tile, or some parts of that. */
size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size, const uint8_t *other_data,
                                 size_t other_size, uint8_t *out, size_t room, unsigned seed) {
    uint64_t random = seed;
    container file;
    container other;
    if (!read_container((span){data, size}, &file) ||
        !read_container((span){other_data, other_size}, &other)) {
        return 0;
    }
    section *last = &file.sections[file.count - 1];
    const section *other_last = &other.sections[other.count - 1];
    buffer payload = {0};
    tile parts;
    tile other_parts;
    if (roll(&random, 3) == 0) {
        file.sections[0] = other.sections[0];
    } else if (read_tile(last, &parts) && read_tile(other_last, &other_parts)) {
        for (int bit = 0; bit < MOST_PARTS; bit++) {
            if (other_parts.parts[bit].bytes && roll(&random, 2)) {
                parts.parts[bit] = other_parts.parts[bit];
            }
        }
        last->payload = write_tile(&parts, &payload);
    } else {
        *last = *other_last;
    }
    return write_container(&file, out, room);
}
