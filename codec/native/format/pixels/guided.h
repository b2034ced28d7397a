/* Graphics that are read with a guide: what an earlier frame shows in each pixel's place.
 *
 * The guide lies above the picture on one canvas, so that any match can reach into it. A small
 * picture is over before the models have learned its colours, so they first rehearse on the guide.
 */
#ifndef LACUNA_FORMAT_PIXELS_GUIDED_H
#define LACUNA_FORMAT_PIXELS_GUIDED_H

#include "format/pixels/scan.h"

/* Puts the indices of the levels that are nearest to the guide's samples in both halves. */
static bool lay_out_guide(Job *job, const LayerHeader *header, const Samples *guide, Site *site) {
    uint16_t *nearest = allocate(job, uint16_t, largest_sample(guide) + 1);
    for (int channel = 0; nearest && channel < header->channels; channel++) {
        const uint16_t *levels = header->levels[channel];
        for (int32_t value = 0, index = 0; value <= largest_sample(guide); value++) {
            index += index < header->tops[channel] && 2 * value > levels[index] + levels[index + 1];
            nearest[value] = (uint16_t)index;
        }
        int source = guide->channels > 1 ? CHANNEL_ORDER[channel] : 0;
        for (int y = 0; y < guide->height; y++) {
            Pixel *above = &site->canvas[(y + SCAN_MARGIN) * site->stride + SCAN_MARGIN];
            Pixel *below = &above[(ptrdiff_t)guide->height * site->stride];
            for (int x = 0; x < guide->width; x++) {
                Pixel index = nearest[get_sample(guide, y, x, source)];
                below[x] = above[x] |= index << (CHANNEL_BITS * channel);
            }
        }
    }
    return nearest;
}

/* A scan that has been through the guide, and goes on at row `guide->height` of `*coded`. */
static Scan *new_guided_scan(Job *job, const LayerHeader *header, const Samples *guide,
                             const Map *where, Map *coded) {
    enum { LARGEST_REHEARSED = 1 << 15, FIRST_SCORE = 8 };
    int height = guide->height, width = guide->width;
    size_t pixels = (size_t)height * (size_t)width;
    Scan *scan = new_scan(job, header, 2 * height, width);
    *coded = new_map(job, 2 * height, width);
    if (has_failed(job) || !lay_out_guide(job, header, guide, &scan->site)) {
        return NULL;
    }
    memcpy(map_at(coded, height, 0), where->values, pixels);
    memcpy(coded->values, where->values, pixels <= LARGEST_REHEARSED ? pixels : 0);
    scan->site.is_guided = true;
    trust_long_runs(scan->risks);
    for (int y = 0; y < height; y++) {
        (void)read_row(NULL, scan, coded, y);
    }
    scan->site.to_guide = height * scan->site.stride;
    for (int x = 0; x <= width; x++) {
        scan->matches.columns[x].match = (Match){scan->site.to_guide, FIRST_SCORE};
    }
    return scan;
}

#endif
