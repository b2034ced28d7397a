"""A slow decoder of a layer, written from docs/format/pixels.md, must match the kernels."""

from collections import defaultdict
from itertools import accumulate

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from bitstream import logistic, range_coder
from codec.encoding.pixels.encoder import plan_layer
from codec.format.pixels.neighbourhood import NEIGHBOURS, samples_of
from codec.format.pixels.profiles import GRAPHIC_PROFILES, PHOTO_PROFILES
from codec.format.pixels.scan import code_layer
from codec.format.tables import load_table

ODDS = list(accumulate(range(512), lambda q, _: q * 272814902101423 >> 48, initial=2**48))
UPPER = [2**78 // (2**48 + q) for q in ODDS]
L = [2**30 - value for value in UPPER[:0:-1]] + UPPER + UPPER[-1:]
X = [(L[704 - j] << 24) // L[320 + j] for j in range(385)]
FACTORS = [pow(0x9E3779B97F4A7C15, i + 1, 2**63) for i in range(24)]


def uncompiled(primitive):
    """On a numba that is used through its public interface, a primitive is that already."""
    return getattr(primitive, "py_func", primitive)


def squash(logit):
    return int(uncompiled(logistic.squash)(int(logit)))


def stretch(probability):
    return int(uncompiled(logistic.stretch)(probability))


def clamp(value, low, high=None):
    return max(-low, min(value, low)) if high is None else max(low, min(value, high))


def tier(value):
    return min(value.bit_length(), 15)


def signed(value, bits):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def fold(key, *values):
    for value in values:
        key = signed((key ^ value) * 0x2545F4914F6CDD1D, 64)
    return key


def ch(pixel, c):
    return pixel >> 16 * c & 0xFFFF


def plane(pixel, c):
    return ch(pixel, c) - (ch(pixel, 0) if c else 0)


def rescore(match, right):
    return match[0], min(match[1] + 1, 1023) if right else min(match[1] >> 3, 3)


class Decoder:
    def __init__(self, stream, header, where):
        self.stream = iter(stream + bytes(9999))
        self.low, self.range = int.from_bytes([next(self.stream) for _ in range(4)]), 2**32
        self.where, self.graphic, self.bound = where, header.graphic, header.bound
        self.profile = (GRAPHIC_PROFILES if header.graphic else PHOTO_PROFILES)[header.profile]
        self.channels = len(header.levels)
        self.top = [len(levels) - 1 for levels in header.levels] + [0, 0]
        self.size = clamp(where.size.bit_length() - 3, 12, 19) + 2 * (self.profile.contexts > 6)
        self.size += self.channels == 3
        self.table = load_table("pixels", 1)
        self.rows = self.table["rows"].astype(np.int16) << 5
        self.heads = self.table["heads"].astype(int)
        self.clock, self.history, self.match = 0, 0, (0, 0)
        self.canvas, self.age, self.failures, self.errors = (defaultdict(int) for _ in range(4))
        self.counters, self.seen, self.remembered = {}, {}, {}
        self.columns, self.risks = defaultdict(lambda: (0, 0)), defaultdict(lambda: (2**18, 0))
        self.spans = defaultdict(
            lambda: {"S": np.zeros((33, 32), int), "w": np.zeros(32, int), "error": 0, "row": -1}
        )

    def bit(self, probability):
        split = (self.range >> 16) * probability
        bit = self.low < split
        self.low, self.range = (self.low, split) if bit else (self.low - split, self.range - split)
        while self.range < 2**24:
            self.low, self.range = self.low << 8 | next(self.stream), self.range << 8
        return bit

    def mixed(self, kind, head, features, keys, shifts, prior):
        picked, x, copies = [32 * i + v for i, v in enumerate(features)], np.zeros(32, int), []
        x[16] = prior
        for i in range(self.profile.contexts):
            k = fold(keys[i], i)
            place, check = ((k >> 40) + shifts[i]) % 2 ** (self.size + 1), k >> 32 & 255
            q, count, last, stored = self.counters.get(place, (0, 0, 0, 0))
            q, count, last = (q, count, last) if stored == check else (0, 0, 0)
            x[i] = stretch(q + 32768)
            a = sum(edge <= count for edge in (1, 2, 3, 5, 10, 32))
            b = sum(edge <= x[i] >> 6 for edge in (-16, -8, -3, 0, 3, 8, 16))
            picked.append(1536 + 112 * i + 16 * a + 8 * last + b)
            copies.append((place, q, count, check))
        u, v = self.heads[kind, head]
        h = np.clip(self.rows[kind, picked].sum(axis=0, dtype=int) >> 3, 0, 4095)
        p = squash(prior + (((u >> 8) * h + (v >> 8) * x >> 4).sum() >> 8))
        y = self.bit(p)
        for place, q, count, check in copies:
            moved = q + (((32767 if y else -32768) - q) * (65536 // (count + 2)) >> 16)
            self.counters[place] = moved, min(count + 1, 127), y, check
        e = 65536 * y - p
        self.clock += 1
        if abs(e) >= 1024 or self.clock % 4 == 0:
            e = e * (4 if abs(e) < 1024 else 1) * 36 >> 6
            change = ((u >> 8) * e + (self.clock * 1296121 & 0x1FFFFF) >> 21) * (h > 0)
            self.rows[kind, picked] += change.astype(np.int16)
            moved = [u + (h * e + 512 >> 10), v + (x * e + 1024 >> 11)]
            self.heads[kind, head] = np.clip(moved, -(2**22), 2**22)
        return y

    def decode(self):
        (height, width), canvas = self.where.shape, self.canvas
        stride, coded = width + 8, np.pad(self.where, 1)
        for y in range(height):
            start, run = (y + 4) * stride + 4, 0
            for i in range(1, 5):
                canvas[start - i], canvas[start - 4 - i] = canvas[start - stride], canvas[start - 9]
            for x in range(width):
                self.x, self.y, self.at, self.rejected, self.matched = x, y, start + x, [], 0
                near = self.near = [
                    canvas[self.at + a * stride + b] for a, b in NEIGHBOURS.tolist()
                ]
                run = run + 1 if near[0] == near[4] == near[17] == near[21] else 0
                if not self.where[y, x]:
                    canvas[self.at] = near[3 if coded[y, x + 2] else 1 if coded[y, x + 1] else 0]
                else:
                    canvas[self.at] = self.guess(run) if self.graphic else self.samples()
                yield [ch(canvas[self.at], c) for c in range(self.channels)]

    def colour(self, match):
        return self.canvas[self.at - match[0]] if match[0] else -1

    def guess(self, run):
        near, x = self.near, self.x
        guess = near[1] if near[0] == near[2] else near[0]
        guess = self.colour(self.match) if run < 7 and self.match[1] >= 32 else guess
        along, above = (
            0 if not match[1] else 1 if self.colour(match) != guess else 2 + (match[1] >= 32)
            for match in (self.match, self.columns[x])
        )
        calm = run >= 7 and 1 not in (along, above)
        context = (tier(run), tier(self.age[x]), along == 3)
        context = context if calm else (along, above, *(n == guess for n in near[:10]))
        self.age[x] = self.age[x] + 1 if calm else 0
        risk, count = self.risks[context]
        asked, pixel = calm or risk >> 5 < self.profile.doubt, guess
        if not asked or self.bit(max(risk >> 5, 1)):
            self.rejected += [guess] * asked
            pixel = self.candidates()
        elif not calm:
            own, column = rescore(self.match, along > 1), rescore(self.columns[x], above > 1)
            self.match = column if column[1] > own[1] else own
            self.columns[x] = own if column[1] < min(own[1], 16) else column
        risk += ((pixel != guess) * (2**21 - 1) - risk) >> tier(count + 2)
        self.risks[context] = risk, min(count + 1, 1021)
        return pixel

    def candidates(self):
        near, column, beside = self.near, self.columns[self.x], self.columns[self.x + 1]
        terms = [n * factor for n, factor in zip(near, FACTORS, strict=False)]
        hashes = list(accumulate(terms, lambda a, b: a ^ b, initial=1))
        matches = [self.match, beside if beside[1] > 2 * column[1] else column]
        for i, (size, score) in enumerate([(24, 4), (12, 2), (4, 0)]):
            k = fold(hashes[size], i)
            slot, check = (k >> 40) % 2 ** (self.size - 1), k >> 24 & 0xFFFF
            stored, place = self.seen.get(slot, (None, 0))
            matches.append((self.at - place if stored == check else 0, score))
            self.seen[slot] = check, self.at
        slope = near[0] + near[1] - near[2]
        fits = 0 <= slope < 2**48 and all(ch(slope, c) <= self.top[c] for c in range(3))
        colours = [*map(self.colour, matches), *near[:4], slope if fits else -1]
        self.matched, reached, pixel = max(colours[0], 0), [], None
        for source in (0, 1, 2, 3, 5, 6, 4, 9, 8, 7):
            v = colours[source]
            if v < 0 or v in self.rejected or (source < 2 and matches[source][1] < 8):
                continue
            reached.append((source, self.history, min(len(self.rejected), 3)))
            if self.failures[reached[-1]] <= 63487:
                if self.is_colour(v, matches, colours, hashes):
                    pixel = v
                    break
                self.rejected.append(v)
                if len(self.rejected) == 6:
                    break
        self.history = self.history * 4 + (3 if pixel is None else min(len(self.rejected), 2)) & 15
        pixel = self.samples() if pixel is None else pixel
        for record in reached:
            target = (colours[record[0]] != pixel) * 65535
            self.failures[record] += target - self.failures[record] >> 6
        matches = [rescore(match, self.colour(match) == pixel) for match in matches]
        self.match = max(matches[:1] + [m for m in matches[1:] if m[0]], key=lambda m: m[1])
        self.columns[self.x] = matches[1] if matches[1][1] >= min(self.match[1], 16) else self.match
        return pixel

    def is_colour(self, v, matches, colours, hashes):
        w, n, nw, ne, ww, nn, wwn, nnw, nne = self.near[:9]
        tried, g, r = len(self.rejected), v - w - n + nw, []
        votes = sum((colour == v) << i for i, colour in enumerate(colours[:5]))
        known = sum((colour >= 0) << i for i, colour in enumerate(colours[:5]))
        equal = sum((colour == v) << i for i, colour in enumerate(self.near))
        for colour in self.near:
            d = signed(colour - v, 16)
            level = min(abs(d), 3) + (abs(d) >= 8) + (abs(d) >= 32)
            r.append(11 if colour == v else 5 + clamp(d, 1) * level)
        features = [
            2 * tried + (self.channels == 3) + 16 * (v == 0),
            *(2 * tier(matches[i][1]) + (votes >> i & 1) for i in (0, 1)),
            (votes >> 2 & 3) + (known & 12) + 16 * (matches[0][0] == matches[1][0]),
            (votes >> 4) + 2 * (known >> 4) + 4 * (clamp(g, 3) + 3),
            *(self.history, equal & 31, self.profile.contexts, tier(self.top[0])),
            *r[: self.profile.neighbours],
        ]
        keys = [
            fold(hashes[4], v),
            fold(signed(sum(r[i] * (13**i % 2**27) for i in range(12)), 32), tried << 40),
            fold(hashes[12], v),
            fold(fold(w - ww - nw + wwn, 1), n - nw - nn + nnw ^ ne - n - nne + nn, g),
            *(fold(v, tried << 48, equal & 3), fold(256 * self.x + 16 * tried, equal & 15)),
            *(fold(hashes[2], v), fold(equal & 0xFFF, (votes << 16) + (tried << 24))),
            *(fold(hashes[24], v), fold(256 * self.y + 16 * tried, equal & 15)),
            fold(sum(r[i] * 16**i for i in range(6)), tried << 40),
            *(fold(equal & 0xFFFFFF, tried << 24), fold(hashes[6], v), fold(hashes[1], v)),
            *(fold(n, 1, v), fold(colours[0], 1, colours[1], v)),
        ]
        head = 2 * min(tried, 2) + (tier(matches[0][1]) > 4)
        return self.mixed(0, head, features, keys, [0] * 16, 0)

    def samples(self):
        near, x, y, p = self.near, self.x, self.y, 0
        planes, errors, bases = np.zeros((3, 19), int), np.zeros((3, 13), int), []
        around = [(0, -2), (0, -1)] + [(a, b) for a in (-1, -2) for b in range(-2, 3)]
        for c in range(self.channels):
            bases.append(plane(near[0], c) + plane(near[1], c))
            planes[c, 1:] = [2 * plane(n, c) - bases[c] for n in near[:18]]
            errors[c, 1:] = [self.errors[y + a, x + b, c] for a, b in around]
        typical = abs(errors[:, 1:]) @ (5, 12, 3, 6, 12, 7, 4, 2, 3, 5, 3, 2) >> 6
        for c in range(self.channels):
            others, top = ((c + 1) % 3, (c + 2) % 3), 64 * self.top[c]
            w, n, nw, ne = planes[c, 1:5].tolist()
            origin = 32 * (bases[c] + 2 * ch(p, 0))
            linear = blend = origin + 32 * clamp(-nw, min(w, n), max(w, n))
            taps = np.concatenate([planes[c, 1:], *(planes[o, :7] for o in others)])
            span = self.spans[x >> self.profile.span, c]
            if self.profile.sweeps:
                self.refit(span, c)
                linear = origin + int(taps @ span["w"] >> 9)
            scale = int(typical[c]) + abs(w - nw) + abs(n - nw) + abs(n - ne) + 12
            scale += int(abs(errors[c - 1, 0]) >> 3) if c else 0
            ends = (0, 0)
            if c and self.graphic:
                blend, ends = self.blend(p, c)
            linear, blend = clamp(linear, 0, top), clamp(blend, 0, top)
            inputs = [*32 * planes[c, 1:17] + origin - linear, *errors[c, 1:]]
            for o in others:
                inputs += [*errors[o, :7], typical[o], *32 * (planes[o, 1:5] - planes[o, 0])]
            inputs += [blend - linear, linear, top - linear]
            inputs += [64 * ch(near[0], c) - linear, 64 * ch(near[1], c) - linear, span["error"]]
            inputs += [128, 64 * self.bound, scale * linear // (top + 1) * 2]
            inputs += [scale * (c == 1), scale * (c == 2), scale * (self.channels == 1)]
            p |= (
                self.sample(p, c, self.outputs(inputs, scale), (linear, blend, scale), ends)
                << 16 * c
            )
            errors[c, 0] = self.errors[y, x, c] = 64 * ch(p, c) - linear
            planes[c, 0] = 2 * plane(p, c) - bases[c]
            if self.profile.sweeps:
                span["error"] += abs(errors[c, 0]) - span["error"] >> 5
                t = np.append(taps, planes[c, 0])
                t = t * (2**30 // (scale + 32 * abs(t).max() // 12)) + 2**19 >> 20
                span["S"] += np.outer(t, t[:32])
        return p

    def refit(self, span, c):
        if span["row"] == self.y:
            return
        left, right = (self.spans[(self.x >> self.profile.span) + side, c] for side in (-1, 1))
        sums = span["S"] + (left["S"] + right["S"] >> 1) + 6000 * np.eye(33, 32, dtype=int)
        weights = 3 * span["w"] + left["w"] >> 2
        slopes = (sums[32] << 14) - weights @ sums[:32]
        for i in list(range(32)) * self.profile.sweeps:
            step = (slopes[i] >> 10) * (2**34 // max(sums[i, i], 6000)) >> 24
            new = clamp(weights[i] + step, 2**17)
            slopes -= sums[i] * (new - weights[i])
            weights[i] = new
        span.update(S=span["S"] - (span["S"] >> 3), w=weights, row=self.y)

    def blend(self, p, c):
        options = []
        for e in range(c):
            dark, light = (pick(self.near[:18], key=lambda n, e=e: ch(n, e)) for pick in (min, max))
            options.append((ch(light, e) - ch(dark, e), e, dark, light))
        d, e, dark, light = max(options, key=lambda option: option[0])
        a = 64 * (ch(p, e) - ch(dark, e))
        a = a if d < 4 else a * (ch(light, c) - ch(dark, c)) // d
        return 64 * ch(dark, c) + a, (dark, light)

    def outputs(self, inputs, scale):
        if not self.profile.network:
            return [550, -650, -500, -200, 40, -380, 0, 0, 0]
        f = np.array(inputs) * (2**32 // scale) >> 24
        units = 32 * f.clip(-512, 512) + 16 * f.clip(-2048, 2048) + f.clip(-16384, 16384) + 32 >> 6
        weights = self.table["weights"][int(self.graphic)].ravel()
        biases = self.table["biases"][int(self.graphic)]
        for size, least in ((96, 0), (32, 0), (32, -4096)):
            matrix, weights = np.split(weights, [size * len(units)])
            matrix = matrix.reshape(size // 32, -1, 32, 2).transpose(0, 2, 1, 3).reshape(size, -1)
            units, biases = (matrix @ units + biases[:size] >> 10).clip(least, 4096), biases[size:]
        return units.tolist()

    def sample(self, p, c, out, prediction, ends):
        (linear, blend, scale), top, bound = prediction, self.top[c], self.bound
        shares = [squash(o) * (2**40 // sum(map(squash, out[:3]))) >> 24 for o in out[:3]]
        logs = [clamp((o + 4 >> 3) + 192, 0, 384) for o in out[3:6]]
        sharps = [min(X[log] * (2**30 // scale + 1) >> 22, 2**32) for log in logs]
        mids = [linear + (o * scale >> 8) for o in out[6:8]] + [blend]
        mean = clamp(int(np.dot(shares, mids)) >> 16, 0, 64 * top)
        centre, width = mean + 32 >> 6, X[384 - (np.dot(shares, logs) >> 16)] * scale >> 24
        keys, anchors, hints = self.contexts(p, c, (mean, width, blend), ends)
        excluded = []

        def below(v):
            zs = [((64 * v - 32 - m) * s >> 11) + 2**25 for m, s in zip(mids, sharps, strict=True)]
            places = [divmod(clamp(z, 0, 2**26), 65536) for z in zs]
            mass = int(np.dot(shares, [L[k] + ((L[k + 1] - L[k]) * f >> 16) for k, f in places]))
            mass = 0 if v <= 0 else 2**30 if v > top else mass >> 16
            return mass + clamp(v, 0, top + 1) * (2**16 // (top + 1) + 1)

        def mass(low, high):
            gone = sum(below(v + 1) - below(v) for v in excluded if low <= v < high)
            return below(high) - below(low) - gone

        def ask(kind, odds, lo, mid, hi):
            z, h, prior = tier(hi - lo - 1), c if self.channels == 3 else 3, stretch(odds)
            features = [clamp((prior >> 7) + 16, 0, 31), 8 * h + min(len(excluded), 7)]
            features += [tier(width >> 3), z + 16 * self.profile.network]
            if self.profile.contexts > 1:
                features += [
                    self.profile.contexts,
                    4 * len(self.rejected) + (lo <= 0) + 2 * (hi > top),
                ]
                edges = (0, lo, mid - 1, mid, mid + 1, hi)
                features += [8 * h + (v >= 0) * sum(v >= edge for edge in edges) for v in hints]
            shifts = [mid - a + 4099 * (1 if z == 0 else 0 if z <= 4 else z - 3) for a in anchors]
            return self.mixed(kind, 2 * h + (z > 2), features, keys, shifts, prior)

        def find():
            alike = [colour for colour in self.rejected[::-1] if colour % 2 ** (16 * c) == p]
            offers = [(ch(colour, c), None) for colour in alike if c == self.channels - 1]
            for v, shift in offers + list(zip(hints[:3], (9, 4, 4), strict=True)) * self.graphic:
                m, left = mass(v, v + 1), mass(0, top + 1)
                if m and (shift is None or m >= left >> shift):
                    if m == left or (shift and ask(1, 65536 * m // left, v, v + 1, v + 1)):
                        return v
                    excluded.append(v)
            step = 2 * bound + 1
            start = (centre + bound) % step - 2 * bound
            low, high = 0, (top - start) // step + 1
            unit = max(2 << tier(width // step >> 5), 8)
            pivot = (centre - start) // step + unit // 2 & -unit
            while high - low > 1:
                middle = high - max(unit, pivot - high) if high <= pivot else pivot
                middle = low + max(unit, low - pivot) if low >= pivot else middle
                middle = middle if low < middle < high else low + high >> 1
                edges = [start + k * step for k in (low, middle, high)]
                lower, up = mass(*edges[:2]), mass(*edges[1:])
                if lower and up:
                    odds = clamp(65536 * up // (lower + up), 1, 65535)
                    mixing = high - low <= self.profile.mixed and 128 < odds < 65408
                    up = ask(3 - self.graphic, odds, *edges) if mixing else self.bit(odds)
                low, high = (middle, high) if up else (low, middle)
            return clamp(start + low * step + bound, 0, top)

        value = self.remembered[keys[0 if c else 6] >> 40 & 0x3FFF] = find()
        return value

    def contexts(self, p, c, distribution, ends):
        (mean, width, blend), pixels = distribution, [*self.near[:6], self.matched]
        w, n, nw, ne, ww, nn, m = (ch(pixel, c) for pixel in pixels)
        last = ch(p, c - 1) if c else 0
        dw, dn, dnw, *_, dm = (last - ch(pixel, c - 1) if c else 0 for pixel in pixels)
        own, known, centre, b = fold(c, 4), fold(p << 2, c + 1), mean + 32 >> 6, blend + 32 >> 6
        keys = [
            *(known, fold(own, 8 * tier(width >> 3) + (mean >> 3 & 7)), fold(known, pixels[0])),
            *(fold(own, blend >> 3 & 7), fold(known, pixels[1]), fold(own, n - nw, ne - n, dw)),
            *(fold(known, *pixels[:2]), fold(own, dw + dn - dnw, 0)),
            fold(known, *ends) if c else fold(own, w >> 4, n >> 4),
            *(fold(own, w - nw, n - nn) ^ dn, fold(own, dm), fold(known, self.matched)),
            *(fold(own, last, centre >> 2), fold(own, w + dw - last, n + dn - last)),
            *(fold(own, w - ww, dw), own if c else fold(known, *pixels[:4])),
        ]
        anchors = [0, centre, 0, b, 0, w, 0, w + n - nw, 0, n, m + dm, 0, 0, last, w, 0]
        remembered = self.remembered.get(known >> 40 & 0x3FFF, -1) if c else -1
        return keys, anchors, [remembered, b, centre, w + dw, n + dn, m + dm, w, n]


def mixed_picture():
    picture = Image.new("RGB", (72, 26), (240, 230, 200))
    picture.paste(Image.fromarray(data.astronaut()[200:208, 200:240]), (30, 18))
    ImageDraw.Draw(picture).text((2, 3), "sea sea sea", "navy", font_size=12)
    return np.array(picture)


PHOTO = data.astronaut()[100:106, 200:270]
NOISE = np.random.default_rng(0).integers(65536, size=(5, 20, 3)).astype(np.uint16)


@pytest.mark.parametrize(
    ("samples", "graphic", "bound", "effort"),
    [
        *((PHOTO, False, effort % 3, effort) for effort in (1, 3, 5)),
        *((mixed_picture(), True, 0, effort) for effort in (1, 5)),
        (mixed_picture()[..., :1], True, 0, 5),
        pytest.param(PHOTO, False, 2, 8, marks=pytest.mark.slow),
        pytest.param(mixed_picture(), True, 0, 8, marks=pytest.mark.slow),
        pytest.param(NOISE, False, 0, 7, marks=pytest.mark.slow),
        pytest.param(NOISE, True, 0, 7, marks=pytest.mark.slow),
    ],
)
def test_the_page_describes_the_kernels(samples, graphic, bound, effort):
    where = np.random.default_rng(0).random(samples.shape[:2]) < 0.97
    header, canvas = plan_layer(samples, where, bound, effort, graphic)
    coder = range_coder.writer(4 * samples.size)
    code_layer(coder, header, canvas, where)
    indices = list(Decoder(range_coder.finish(coder), header, where).decode())
    expected = samples_of(canvas, len(header.levels))
    np.testing.assert_array_equal(np.reshape(indices, expected.shape), expected)
