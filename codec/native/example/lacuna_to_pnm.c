/* An example of the library: writes a `.lac` file's first frame as PGM, PPM or PAM.
 *
 *     lacuna-to-pnm IN.lac OUT [VECTORS]
 *
 * `-` stands for standard input or output.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lacuna.h"

static bool complain(const char *name, const char *reason) {
    (void)fprintf(stderr, "lacuna-to-pnm: %s: %s\n", name, reason);
    return false;
}

/* The caller frees `*data`, also after a failure. */
static bool read_all(const char *name, uint8_t **data, size_t *size) {
    FILE *stream = strcmp(name, "-") == 0 ? stdin : fopen(name, "rb");
    bool is_well = stream;
    for (size_t room = 1 << 16; is_well && !feof(stream); room *= 2) {
        uint8_t *larger = realloc(*data, room);
        if (larger) {
            *data = larger;
            *size += fread(larger + *size, 1, room - *size, stream);
        }
        is_well = larger && !ferror(stream);
    }
    is_well = is_well || complain(name, strerror(errno));
    if (stream) {
        (void)fclose(stream);
    }
    return is_well;
}

/* The caller frees `*samples`, also after a failure. */
static bool decode(const char *name, const char *vectors, lacuna_info *info, uint8_t **samples) {
    uint8_t *data = NULL;
    size_t size = 0;
    if (!read_all(name, &data, &size)) {
        free(data);
        return false;
    }
    lacuna_file *file = NULL;
    lacuna_error error;
    lacuna_status status =
        lacuna_open(data, size, &(lacuna_options){.vectors = vectors}, &file, &error);
    if (status == LACUNA_OK) {
        status = lacuna_inspect(file, 0, info, &error);
    }
    if (status == LACUNA_OK && (info->sample_kind != LACUNA_UNSIGNED || info->sample_bytes > 2)) {
        error = (lacuna_error){"Netpbm holds only unsigned samples of 8 or 16 bits"};
        status = LACUNA_UNSUPPORTED;
    }
    if (status == LACUNA_OK) {
        *samples = info->size < SIZE_MAX / 2 ? malloc((size_t)info->size) : NULL;
        error = (lacuna_error){"there is not enough memory"};
        status = *samples ? lacuna_decode(file, 0, *samples, (size_t)info->size, &error)
                          : LACUNA_NO_MEMORY;
    }
    lacuna_close(file);
    free(data);
    return status == LACUNA_OK || complain(name, error.message);
}

static bool write_netpbm(FILE *stream, const lacuna_info *info, uint8_t *samples) {
    int largest = info->sample_bytes == 1 ? UINT8_MAX : UINT16_MAX;
    for (size_t i = 0; info->sample_bytes == 2 && i < info->size; i += 2) { /* high byte first */
        uint16_t value;
        memcpy(&value, &samples[i], sizeof value);
        samples[i] = (uint8_t)(value >> 8);
        samples[i + 1] = (uint8_t)value;
    }
    if (info->has_alpha) {
        (void)fprintf(stream,
                      "P7\nWIDTH %" PRIu32 "\nHEIGHT %" PRIu32 "\nDEPTH %" PRIu32
                      "\nMAXVAL %d\nTUPLTYPE %s_ALPHA\nENDHDR\n",
                      info->width, info->height, info->channels, largest,
                      info->channels == 2 ? "GRAYSCALE" : "RGB");
    } else if (info->channels != 1 && info->channels != 3) {
        (void)fprintf(stream,
                      "P7\nWIDTH %" PRIu32 "\nHEIGHT %" PRIu32 "\nDEPTH %" PRIu32
                      "\nMAXVAL %d\nENDHDR\n",
                      info->width, info->height, info->channels, largest);
    } else {
        (void)fprintf(stream, "P%d\n%" PRIu32 " %" PRIu32 "\n%d\n", info->channels == 1 ? 5 : 6,
                      info->width, info->height, largest);
    }
    return fwrite(samples, 1, (size_t)info->size, stream) == info->size && !ferror(stream);
}

static bool write_picture(const char *name, const lacuna_info *info, uint8_t *samples) {
    bool is_piped = strcmp(name, "-") == 0;
    FILE *stream = is_piped ? stdout : fopen(name, "wbx"); /* never over a file that is there */
    if (!stream) {
        return complain(name, strerror(errno));
    }
    bool is_written = write_netpbm(stream, info, samples);
    if (fclose(stream) == 0 && is_written) {
        return true;
    }
    (void)complain(name, strerror(errno));
    if (!is_piped) {
        (void)remove(name);
    }
    return false;
}

int main(int count, char **arguments) {
    if (count < 3 || count > 4) {
        (void)fputs("usage: lacuna-to-pnm IN.lac OUT [VECTORS]\n", stderr);
        return 2;
    }
    lacuna_info info;
    uint8_t *samples = NULL;
    bool is_done = decode(arguments[1], count > 3 ? arguments[3] : NULL, &info, &samples) &&
                   write_picture(arguments[2], &info, samples);
    free(samples);
    return is_done ? EXIT_SUCCESS : EXIT_FAILURE;
}
