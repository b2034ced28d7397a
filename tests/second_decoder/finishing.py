"""The `finishing` part."""

from itertools import product

import numpy as np

from tests.second_decoder.integers import LIMIT, ceil_div, clamp, log2, table, wrap32
from tests.second_decoder.streams import Fields, block_map
from tests.second_decoder.tree import DIRECTIONAL, PAINTED

PHASES = list(product((0, 1), repeat=2))


def finish(planes, tree, part):
    fields = Fields(part)
    trained = table(f"finishing-{fields.number(1, 2)}")
    strengths = [fields.number(0, 16) for _ in planes]
    roots = ceil_div(tree.height, 64), ceil_div(tree.width, 64)
    skipped = np.reshape(block_map(fields.rest(), roots[0] * roots[1]), roots)

    change = network(inputs(planes, tree), trained)
    gains = np.zeros_like(planes)
    for (n, strength), (y, x) in product(enumerate(strengths), PHASES):
        amount = change[4 * n + 2 * y + x] * tree.parameters.step * strength
        gains[n, y::2, x::2] = amount + 1024 >> 11
    y, x = np.indices(planes.shape[1:])
    return np.where(skipped[y // 64, x // 64], planes, clamp(planes + gains, LIMIT))


def local_mean(phases):
    """`phases` holds the four pixels of each cell."""
    _, h, w = phases.shape
    sums = np.pad(phases.sum(axis=0), 2, "edge")
    return sum(sums[y : y + h, x : x + w] for y, x in product(range(5), repeat=2)) // 100


def inputs(planes, tree):
    channels = np.zeros((32, tree.height // 2, tree.width // 2), np.int64)
    least = 2 * tree.parameters.step // 5 + 1
    for n, plane in enumerate(planes):
        phases = np.array([plane[y::2, x::2] for y, x in PHASES])
        detail = phases - local_mean(phases)
        gain = 2**24 // (local_mean(abs(detail)) + least)
        channels[4 * n : 4 * n + 4] = clamp(detail * gain + 2**15 >> 16, 8191)
        channels[24 + n] = (gain * least >> 15) - 256

    def facts(leaf):
        return [
            *(32 * log2(leaf.w) - 128, 32 * log2(leaf.h) - 128),
            *(16 * energy for energy in leaf.energy),
            128 * (not leaf.levels[0]),
            128 * (leaf.kind != DIRECTIONAL) + 128 * (leaf.kind == PAINTED),
        ]

    owner = tree.owner[::2, ::2]
    y, x = np.indices(owner.shape)
    channels[12, :, 1:] = 256 * (owner[:, 1:] != owner[:, :-1])
    channels[13, 1:] = 256 * (owner[1:] != owner[:-1])
    channels[14:21] = np.moveaxis(tree.by_pixel(facts)[::2, ::2], -1, 0)
    channels[21] = 16 * tree.parameters.coarseness - 160
    channels[22] = 128
    channels[23] = 32 * tree.offsets[y // 16, x // 16]
    return channels


def network(channels, trained):
    _, h, w = channels.shape

    def layer(n, source):
        # Doubles multiply faster, and hold these sums exactly: they stay below 2³⁷.
        padded = np.pad(source, ((0, 0), (1, 1), (1, 1))).astype(float)
        total = sum(
            np.tensordot(trained["weights"][n, :, :, y, x], padded[:, y : y + h, x : x + w], 1)
            for y, x in product(range(3), repeat=2)
        )
        return wrap32(total.astype(np.int64) + trained["biases"][n, :, None, None] + 1024) >> 11

    def relu(values):
        return np.clip(values, 0, 8191)

    a = relu(layer(0, channels))
    b = clamp(a + layer(2, relu(layer(1, a))), 8191)
    c = clamp(b + layer(4, relu(layer(3, b))), 8191)
    return clamp(layer(5, c), 8191)
