"""A slow decoder of quick layers, written from docs/format/quick.md, must match the kernels.

Headers and the lists after them are read by the product: they are the older layers' syntax.
"""

import io
from collections import defaultdict
from itertools import accumulate, product
from types import SimpleNamespace

import numpy as np
import pytest

from bitstream.fields import FieldReader
from bitstream.range_coder import reader
from codec.format.pixels.decoder import decode_pixels
from codec.format.pixels.header import BLANK, code_header, code_list
from tests.codec.format.pixels.test_plain_decoder import clamp, signed
from tests.codec.format.pixels.test_quick_streams import MODELS, made_up_case, random_case

K = 0x2545F4914F6CDD1D
bits = int.bit_length


class Streams:
    def __init__(self, coder, channels):
        lengths = code_list(coder, [0] * 80 * channels).tolist()
        weights = iter(code_list(coder, [0] * sum(lengths)).tolist())
        self.shares = [self.share_out([next(weights) for _ in range(n)] + [0]) for n in lengths]
        fields = FieldReader(io.BytesIO(bytes(coder.data[coder.state["position"] :])), "")
        self.decisions, self.words = io.BytesIO(fields.string("")), io.BytesIO(fields.string(""))
        self.rest = fields.stream.read()
        self.low, self.span = int.from_bytes(self.decisions.read(4).ljust(4, b"\0")), 2**32
        self.states = [int.from_bytes(self.words.read(8), "little") % 2**58 for _ in "AB"]
        self.coarse = defaultdict(lambda: SimpleNamespace(chance=32768, seen=0))
        self.fine = defaultdict(lambda: SimpleNamespace(check=0))

    @staticmethod
    def share_out(weights):
        free, total = 4096 - sum(w > 0 for w in weights), sum(w * w for w in weights)
        shares = [w and 1 + w * w * free // total for w in weights]
        shares[weights.index(max(weights))] += 4096 - sum(shares)
        return shares

    def number(self, context):
        (a, b), shares = self.states, self.shares[context]
        t, end = next(it for it in enumerate(accumulate(shares)) if a & 4095 < it[1])
        x, r = shares[t] * (a >> 12) + (a & 4095) - (end - shares[t]), max(t // 4 - 1, 0)
        number, x = ((t - 4 * r) << r) + x % 2**r, x >> r
        self.states = (
            b,
            x if x >= 2**26 else (x << 32) | int.from_bytes(self.words.read(4), "little"),
        )
        return number

    def error(self, context):
        n = self.number(context)
        return -((n + 1) >> 1) if n % 2 else n >> 1

    def ask(self, c, d):
        k = ((8192 * d + c) * K % 2**64) >> 42
        f = self.fine[k >> 8]
        if f.check != (k & 255) | 128:
            f.check, f.chance, f.seen = (k & 255) | 128, self.coarse[c].chance, 2
        split = (self.span >> 16) * f.chance
        y = self.low < split
        self.low, self.span = (self.low, split) if y else (self.low - split, self.span - split)
        while self.span < 2**24:
            self.low, self.span = (self.low << 8) | sum(self.decisions.read(1)), self.span << 8
        for it in [self.coarse[c], f] if f.seen < 6 else [f]:
            rate, it.seen = 2**17 // (2 * it.seen + 3), min(it.seen + 1, 31)
            it.chance += ((65535 - it.chance) * rate) >> 16 if y else -((it.chance * rate) >> 16)
        return y


def slope(v):
    return clamp(v, 2) & 7


def unpacked(pixel):
    return [(pixel >> (16 * c)) & 0xFFFF for c in range(3)]


def read_graphic(streams, tops, linked, where):
    (height, width), canvas, left = where.shape, defaultdict(int), defaultdict(int)
    memories = [(0, 0, 0)] * 2 ** clamp(bits(height * width) - 3, 12, 18)

    def is_flat(byte):
        return not byte & (7 if linked else 63)

    def p(down, right):
        return canvas[y + down, x + right]

    for y in range(height):
        for i in range(4):
            canvas[y, -1 - i], canvas[y - 1, width + i] = canvas[y - 1, 0], canvas[y - 1, width - 1]
        x = broken = breaks = 0
        while x < width:
            above, w = [left[y - 1, x + i] for i in range(32)], left[y, x - 1]
            if where[y, x] and not broken and all(map(is_flat, [*above[:3], w])):
                calm = min([*map(is_flat, above), False].index(False) - 2, width - x)
                length, broken = calm, streams.ask(5120 + calm, breaks)
                breaks = (2 * breaks + broken) & 3
                if broken:
                    length = max(calm - 1 - streams.number(32 + bits(calm - 1)), 0)
                for _ in range(length):
                    canvas[y, x], left[y, x], x = p(0, -1), w, x + 1
                continue
            shape = 64 * (above[1] & 7) + 8 * (w >> 3) + slope(p(0, -1) - p(-1, 0))
            detail = above[0] + (above[1] << 8) + ((above[2] & 7) << 16) + (w << 24)
            pixel = p(0, -1)
            if where[y, x]:
                pixel = read_alone(
                    streams, tops, memories if linked else [], p, shape, detail, broken
                )
            canvas[y, x], left[y, x] = pixel, 8 * slope(pixel - p(-1, 0)) + slope(pixel - p(0, -1))
            x, broken = x + 1, 0
    return np.array([[unpacked(canvas[y, x]) for x in range(width)] for y in range(height)])


def memory_keys(p):
    two = (p(0, -1) + 1) * K + p(-1, 0) * K**2
    six = two + (p(-1, -1) + 1) * K**3 + p(-1, 1) * K**4 + p(0, -2) * K**5 + p(-2, 0) * K**6
    window = sum((p(-1, i - 3) + 256 * p(-2, i - 3)) * K ** (i + 1) for i in range(8))
    sums = (s % 2**64 for s in ((six + p(0, -3)) * K + window, six, two))
    return [((s ^ (s >> 32)) * K % 2**64) >> 32 for s in sums]


def read_alone(streams, tops, memories, p, shape, detail, broken):
    near, keys = [p(0, -1), p(-1, 0), p(-1, 1)], memory_keys(p) if memories else []
    closed, tries, pixel = near[:broken], 3 * broken, None
    for rank, key in enumerate(keys):
        v, check, trust = memories[(key >> 12) % len(memories)]
        if check == key & 4095 and v not in closed:
            like = sum(2**i for i in range(3) if v == near[i])
            if streams.ask(4608 + 128 * rank + 32 * trust + 4 * like + tries, shape):
                pixel, keys = v, keys[: rank + 1]
                break
            closed, tries = [*closed, v], tries + (tries < 2)
    for i, v in enumerate(near):
        if (
            pixel is None
            and v not in closed + near[:i]
            and streams.ask(512 * (3 * broken + i) + shape, detail)
        ):
            pixel = v
    pixel = read_samples(streams, tops, p, shape, detail) if pixel is None else pixel
    for key in keys:
        *held, trust = memories[slot := (key >> 12) % len(memories)]
        memories[slot] = pixel, key & 4095, min(trust + 1, 3) if held == [pixel, key & 4095] else 0
    return pixel


def read_samples(streams, tops, p, shape, detail):
    around, samples, error = (
        [unpacked(p(*at)) for at in ((0, -1), (-1, 0), (-1, -1), (-1, 1))],
        [],
        0,
    )
    for c, top in enumerate(tops):
        w, n, nw, ne = (it[c] + (c and samples[-1] - it[c - 1]) for it in around)
        g = clamp(w + n - nw, min(w, n), max(w, n)) if len(tops) > 1 else w + n - nw
        g = clamp(g, 0, top)
        sign, octave = (
            -1 if w + n + ne > 3 * g else 1,
            bits(abs(w - nw) + abs(n - nw) + abs(n - ne)),
        )
        for i, v in enumerate([g, g - sign, g + sign] if len(tops) == 1 else []):
            is_new = 0 <= v <= top and v not in (w, n, ne)
            if is_new and streams.ask(3072 + 512 * i + shape, detail + (octave << 32)):
                return v
        hint = min((bits(error) + 1) >> 1, 3) if c else g in (w, n, ne)
        e = streams.error(80 * c + 8 * hint + min(octave, (octave + 3) >> 1, 7))
        samples.append(min((g + sign * e) % 2 ** bits(top), top))
        error = abs(samples[-1] - g)
    return sum(sample << (16 * c) for c, sample in enumerate(samples))


def read_photo(streams, tops, linked, bound, where):
    (height, width), hints = where.shape, defaultdict(int)
    samples = defaultdict(int)
    kept = defaultdict(lambda: SimpleNamespace(value=0, across=0, down=0, spread=0))
    weights = [[-3072 << 16, 5120, 0, 0, 0, 0] for _ in tops]
    for band, t, (c, top) in product(range(0, height, 32), range(width + 62), enumerate(tops)):
        old = [(signed(weight, 16), signed(weight >> 16, 16)) for weight in weights[c]]
        for y in range(band, min(band + 32, height)):
            if not 0 <= (x := t - 2 * (y - band)) < width:
                continue
            taps = [
                kept[c, y + down, x + right]
                for down, right in ((0, -1), (-1, 0), (-1, 1), (-1, -1))
            ]
            taps += [kept[c - back, y, x] for back in (1, 2) if back <= c]
            (w, n, ne), own = taps[:3], kept[c, y, x]
            own.value = base = n.value if n.spread and not w.spread else w.value
            if not where[y, x]:
                continue
            green = samples[y, x, 0] if linked and c else 0
            pairs = zip(old, taps, strict=False)
            total = sum(
                a * signed(tap.across, 16) + b * signed(tap.down, 16) for (a, b), tap in pairs
            )
            fine = clamp(16 * (base + green) + (signed(total, 32) >> 9), 0, 16 * top)
            whole, around = (fine + 8) >> 4, 2 * w.spread + n.spread + ne.spread
            lean, doubt = fine - 16 * whole, min(4 * around + hints[y, x] + 16, 2**24 - 1)
            grade = 2 * (bits(doubt) - 5) + ((doubt >> (bits(doubt) - 2)) & 1)
            e = streams.error(80 * c + 2 * grade + (grade < 8 and abs(lean) > 3))
            sample = signed(whole + (-e if lean > 0 else e) * (2 * bound + 1), 32)
            samples[y, x, c] = sample = clamp(sample if bound else sample % 2 ** bits(top), 0, top)
            miss, own.value = 16 * sample - fine, sample - green
            own.across, own.down = own.value - base, own.value - n.value if n.spread else 0
            own.spread = max((12 * abs(miss) + 5 * around) >> 5, 1)
            hints[y, x] = (hints[y, x] >> 1) + 2 * abs(miss)
            for i, tap in enumerate(taps):
                weights[c][i] += clamp(miss, 12) * (
                    clamp(tap.across, 1) + 65536 * clamp(tap.down, 1)
                )
    return np.array([samples[at] for at in np.ndindex(height, width, 3)]).reshape(height, width, 3)


def read_stream(data, shape, dtype, where):
    picture, colours = np.zeros(shape, dtype), shape[2] - 1 + shape[2] % 2
    where = np.ones(shape[:2], bool) if where is None else where
    for layer in (picture[..., :colours], picture[..., colours:]):
        left, is_due = where, layer.size and where.any()
        while is_due:
            header = code_header(coder := reader(data), BLANK, layer.shape[2], np.iinfo(dtype).max)
            tops = [1] if header.profile == 10 else [len(it) - 1 for it in header.levels]
            streams, linked = Streams(coder, len(tops)), header.profile == 9
            if not any(tops):
                indices = np.zeros((*shape[:2], 3), int)
            elif header.graphic or header.profile == 10:
                indices = read_graphic(streams, tops, linked, left)
            else:
                indices = read_photo(streams, tops, linked, header.bound, left)
            data, is_due = streams.rest, header.profile == 10
            if is_due:
                layer[left & (indices[..., 0] == 1)] = header.levels[0][0]
                left = left & (indices[..., 0] == 0)
                continue
            values = np.dstack([it[indices[..., c]] for c, it in enumerate(header.levels)])
            layer[left] = (values[..., [1, 0, 2]] if len(tops) > 1 else values)[left]
    return picture


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_written_streams(model, monkeypatch):
    rng = np.random.default_rng(100 + MODELS.index(model))
    for _ in range(10):
        samples, where, _, coded = random_case(rng, model, monkeypatch)
        decoded = read_stream(coded.data, samples.shape, samples.dtype, where)
        np.testing.assert_array_equal(decoded, coded.samples)


def test_made_up_streams():
    rng = np.random.default_rng(1)
    for _ in range(40):
        case = made_up_case(rng)
        np.testing.assert_array_equal(read_stream(*case), decode_pixels(*case))
