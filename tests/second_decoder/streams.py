"""The three ways to read bytes: header fields, the range coder and block maps."""

from bisect import bisect_left
from itertools import accumulate, cycle

from tests.second_decoder.integers import require

ODDS = accumulate(range(3071), lambda odds, _: odds * 280377609773053 >> 48, initial=2**48)
SQUASHED = [min(2**64 // (2**48 + odds), 65535) for odds in ODDS]


def squash(x):
    return SQUASHED[min(x, 3071)] if x >= 0 else 65536 - squash(-x)


def stretch(p):
    return bisect_left(range(-3071, 3072), 16 * (p >> 4) + 8, key=squash) - 3071


class Fields:
    def __init__(self, data):
        self.data, self.position = data, 0

    def left(self):
        return len(self.data) - self.position

    def take(self, count):
        require(count <= self.left(), "too few bytes")
        self.position += count
        return self.data[self.position - count : self.position]

    def rest(self):
        return self.take(self.left())

    def number(self, least=0, most=2**56):
        value = 0
        for shift in range(0, 56, 7):
            (byte,) = self.take(1)
            value |= (byte & 127) << shift
            if byte < 128:
                break
        require(byte or not shift, "a number in more bytes than it needs")
        require(byte < 128 and least <= value <= most, "a number out of range")
        return value

    def string(self):
        return self.take(self.number())


class RangeDecoder:
    def __init__(self, data):
        self.span = 2**32
        self.low = int.from_bytes(data[:4].ljust(4, b"\0"))
        self.bytes = iter(data[4:])

    def bit(self, p):
        split = (self.span >> 16) * p
        bit = int(self.low < split)
        if bit:
            self.span = split
        else:
            self.low -= split
            self.span -= split
        while self.span < 2**24:
            self.span <<= 8
            self.low = self.low << 8 | next(self.bytes, 0)
        return bit

    def raw(self, count):
        value = 0
        for _ in range(count):
            value = 2 * value + self.bit(32768)
        return value

    def golomb(self, most):
        ones = 0
        while ones < most and self.raw(1):
            ones += 1
        return 2**ones - 1 + self.raw(ones)

    def sign(self, size):
        """`size`, negated by a raw 1 unless it is 0."""
        return -size if size and self.raw(1) else size


class SmallMixer:
    def __init__(self, stream, inputs):
        self.stream = stream
        self.weights = [(5 << 16) // (4 * inputs + 1)] * inputs
        self.counters = {}

    def bit(self, contexts):
        counters = [self.counters.get(key, (32768, 0)) for key in enumerate(contexts)]
        odds = [stretch(q) for q, _ in counters]
        p = squash(sum(w * x for w, x in zip(self.weights, odds, strict=True)) >> 16)
        bit = self.stream.bit(p)
        target = 65535 * bit
        for i, (q, count) in enumerate(counters):
            weight = self.weights[i] + ((target - p) * odds[i] >> 15)
            self.weights[i] = max(-(2**20), min(weight, 2**20))
            self.counters[i, contexts[i]] = q + (target - q) // (count + 2), min(count + 1, 255)
        return bit


def block_map(data, count):
    if not data:
        return [False] * count
    bits = "".join(f"{byte:08b}" for byte in data)
    flag, orders = bits[0] == "1", cycle([int(bits[1:3], 2), int(bits[3:5], 2)])
    flags, bits = [], bits[5:]
    while len(flags) < count:
        order, zeros = next(orders), bits.find("1")
        end = 2 * zeros + order + 1
        require(zeros >= 0 and end <= len(bits), "a block map ends early")
        length = int(bits[:end], 2) - 2**order + 1
        require(len(flags) + length <= count, "a run overflows the block map")
        flags += [flag] * length
        flag, bits = not flag, bits[end:]
    return flags
