"""Each tuned decoder kernel against a plain twin, written from docs/format/tree.md."""

from itertools import product
from math import isqrt

import numpy as np
import pytest
from scipy import fft, signal

from codec import colour, finishing
from codec.tables import load_table
from codec.tree import leaves
from codec.tree.canvas import ORIGIN, VALUE_LIMIT, new_canvas
from codec.tree.directions import predict_directional
from codec.tree.parameters import Parameters
from codec.tree.seeds import predict_seeded
from codec.tree.syntax import read_tree
from codec.tree.transforms import BASES, NEXT_STATE, REAL_BASES, SIDES, restore_residual
from inpainting.jit import kernel

SHAPES = [(4, 4), (8, 4), (4, 16), (16, 16), (8, 32), (32, 16), (64, 64)]
SLANTS = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32)
STEP = 5000


@kernel
def run(which, block, leaf, levels):
    if which == 0:
        predict_directional(block, 0, leaf.width, leaf.height, leaf.mode)
    elif which == 1:
        predict_seeded(block, leaf, 0)
    else:
        restore_residual(block, leaf, 0, levels, 0)


def bench(width, height, seed=0):
    """A leaf with extreme random borders; each border starts with the corner."""
    random = np.random.default_rng(seed)
    block = new_canvas(leaves.new_tree((1, 8, 8), Parameters(STEP)), None, None).block
    borders = random.choice([-VALUE_LIMIT, VALUE_LIMIT, 12345, -7], (2, width + height + 5))
    borders[1, 0] = borders[0, 0]
    borders[:, -4:] = borders[:, -5:-4]
    block["borders"][0, :, ORIGIN - 1 : ORIGIN + width + height + 4], block["scale"] = borders, 304
    leaf = np.zeros(1, leaves.LEAF)[0]
    leaf["width"], leaf["height"] = width, height
    return block, leaf, *borders


def log2(number):
    return int(number).bit_length() - 1


def fade(reach, distance):
    return 32 >> np.minimum(2 * distance >> reach, 6)


def smooth_twin(above, beside, width, height, mode):
    y, x = np.indices((height, width))
    top, left = above[1 + x], beside[1 + y]
    value = (above[1 : width + 1].sum() + beside[1 : height + 1].sum()) // (width + height)
    if mode == 0:
        down = (top * (height - 1 - y) + beside[1 + height] * (y + 1)) // height
        value = (down + (x + 1) * (above[1 + width] - left) // width + left) >> 1
    reach = log2(width * height) - 2 >> 2
    return value + ((top - value) * fade(reach, y) + (left - value) * fade(reach, x) >> 6)


def angle_twin(main, other, width, height, turn):
    y, x = np.indices((height, width))
    slant = int(np.sign(turn)) * SLANTS[abs(turn)]
    inverse = 16384 // max(abs(slant), 1)

    def border(at):
        projected = np.minimum((-1 - at) * inverse + 256 >> 9, height) * (slant < 0)
        return np.where(at >= -1, main[np.maximum(at + 1, 0)], other[projected.clip(0)])

    whole, t = divmod((y + 1) * slant, 32)
    first, last = -t * (32 - t) ** 2 + 512 >> 10, -t * t * (32 - t) + 512 >> 10
    third = t * (1024 + 128 * t - 3 * t * t) + 512 >> 10
    taps = first, 64 - first - third - last, third, last
    if abs(turn) > {2: 24, 3: 14, 4: 2, 5: 0, 6: 0}[log2(width * height) // 2]:
        taps = 16 - t // 2, 32 - t // 2, 16 + t // 2, t // 2
    value = sum(tap * border(x + whole - 1 + i) for i, tap in enumerate(taps)) + 32 >> 6
    if slant == 0:
        return value + (fade(log2(width * height) - 2 >> 2, x) * (other[1 + y] - other[0]) >> 6)
    reach = min(2, log2(height) - log2(3 * inverse - 2) + 8)
    if slant > 0 and reach >= 0:
        meets = other[1 + np.minimum(y + ((x + 1) * inverse + 256 >> 9), width + height)]
        value += (meets - value) * fade(reach, x) >> 6
    return value


@pytest.mark.parametrize(("width", "height"), SHAPES)
def test_directions(width, height):
    block, leaf, above, beside = bench(width, height)
    for mode in range(67):
        leaf["mode"] = mode
        run(0, block, leaf, np.zeros(1, np.int32))
        if mode < 2:
            expected = smooth_twin(above, beside, width, height, mode)
        elif mode >= 34:
            expected = angle_twin(above, beside, width, height, mode - 50)
        else:
            expected = angle_twin(beside, above, height, width, 18 - mode).T
        np.testing.assert_array_equal(block["prediction"][:height, :width], expected, f"{mode=}")


@pytest.mark.parametrize(("width", "height"), [(8, 8), (8, 32), (32, 16), (64, 64)])
@pytest.mark.parametrize("sloping", [0, 1])
def test_seeded_fill(width, height, sloping):
    block, leaf, above, beside = bench(width, height)
    leaf["mode"] = sloping
    leaf["seeds"][0] = seeds = 8000, -3, 17, -8000
    run(1, block, leaf, np.zeros(1, np.int32))

    def diffused(row, count):
        for _ in range(count):
            row = np.convolve(np.pad(row, 1, "edge"), [3, 2, 3], "valid") + 4 >> 3
            yield row

    def bends(along, side):
        return 1024 * along // side, 4096 * along * (side - along) // side**2

    y, x = np.indices((height, width)) + 1
    down = np.array(list(diffused(above[1 : width + 1], height)))
    across = np.array(list(diffused(beside[1 : height + 1], width))).T
    steps = [STEP * 304 * isqrt(it**2 // (width * height)) >> 16 for it in (1300, 1050, 1050, 850)]
    rise = (np.array(seeds) * steps).clip(-VALUE_LIMIT, VALUE_LIMIT)
    (ramp_x, arch_x), (ramp_y, arch_y) = bends(x, width), bends(y, height)
    bend = sum(
        shape * (rise[n] * ramp_y + rise[n + 2] * arch_y >> 10)
        for n, shape in enumerate((ramp_x, arch_x))
    )
    levelled = across + ((down - across) * (256 * x // (x + y)) >> 8)
    expected = (down + across - above[0] if sloping else levelled) + (bend >> 10)
    np.testing.assert_array_equal(block["prediction"][:height, :width], expected)


@pytest.mark.parametrize(("shape", "transform"), list(product(SHAPES, range(5))))
def test_residuals(shape, transform):
    width, height = shape
    block, leaf, _, _ = bench(width, height)
    levels = (
        np.random.default_rng(1).choice([0, 0, 0, 1, -1, 2, -37], width * height).astype(np.int32)
    )
    levels[0], leaf["transform"], leaf["counts"][0] = 1 << 21, transform, len(levels) - 3
    run(2, block, leaf, levels)
    rows, columns = ((0, 0), (1, 1), (1, 0), (0, 1), (2, 2))[transform]
    scan = sorted(
        product(range(height), range(width)), key=lambda p: (p[1] * height + p[0] * width, p[0])
    )
    half_way, state = np.zeros((height, width), np.int64), 0
    for (v, u), level in zip(scan, levels[:-3].tolist(), strict=False):
        size = min((2 * abs(level) - state % 2) * STEP * 304 >> 8, 1 << 27)
        half_way[v] += (
            int(np.sign(level)) * size * BASES[rows, width + u, :width].astype(int) + 8192 >> 14
        )
        state = NEXT_STATE[state, level % 2]
    expected = BASES[columns, height : 2 * height, :height].T @ half_way + 8192 >> 14
    np.testing.assert_array_equal(block["residual"][0, :height, :width], expected)


def test_the_bases_are_orthonormal_and_no_library_could_round_them_otherwise():
    for side in SIDES:
        bases = REAL_BASES[:, side : 2 * side, :side]
        np.testing.assert_allclose(
            bases[0], fft.dct(np.eye(side), axis=0, norm="ortho"), atol=1e-12
        )
        np.testing.assert_allclose(bases[1] @ bases[1].T, np.eye(side), atol=1e-12)
    assert abs(REAL_BASES * 16384 % 1 - 0.5).min() > 1e-6


@pytest.mark.parametrize(("bits", "space"), list(product((8, 12), (0, 1))))
def test_colour_round_trips_exactly(bits, space):
    samples = np.random.default_rng(0).integers(0, 1 << bits, (30, 50, 3))
    planes = colour.to_planes(samples, bits, space)
    np.testing.assert_array_equal(colour.to_samples(planes, (30, 50), bits, space), samples)


@pytest.mark.parametrize(("channels", "number"), [(1, 1), (3, 2)])
def test_finishing_network(channels, number):
    random, parameters = np.random.default_rng(2), Parameters(STEP, has_offsets=True)
    planes = random.integers(-9 * STEP, 9 * STEP, (channels, 152, 24)).astype(np.int32)
    planes[:, 60:70] = VALUE_LIMIT
    tree = read_tree(random.bytes(4000), planes.shape, parameters)
    cells = np.zeros((32, 76, 12), np.int64)
    for plane, values in enumerate(planes.astype(np.int64)):
        pairs = np.pad(values[:, ::2] + values[:, 1::2], ((4, 4), (2, 2)), "edge")
        mean = signal.correlate2d(pairs, np.ones((10, 5), int), "valid")[::2] // 100
        for pixel in range(4):
            detail = (values[pixel // 2 :: 2, pixel % 2 :: 2] - mean) * (
                2**30 // STEP
            ) + 2**23 >> 24
            cells[4 * plane + pixel] = detail.clip(-8191, 8191)
    cells[12:24] = (
        finishing.cell_facts(tree, parameters).repeat(2, 0).repeat(2, 1).transpose(2, 0, 1)
    )
    cells[12, :, 1::2] = cells[13, 1::2] = 0

    def layer(at, source):
        table = load_table("finishing", number)
        windows = np.lib.stride_tricks.sliding_window_view(
            np.pad(source, ((0, 0), (1, 1), (1, 1))), (3, 3), (1, 2)
        )
        summed = np.einsum("iyxab,oiab->oyx", windows, table["weights"][at].astype(np.int64))
        return (summed + table["biases"][at][:, None, None] + 1024).astype(np.int32) >> 11

    cells = layer(0, cells).clip(0, 8191)
    for at in (1, 3):
        cells = (cells + layer(at + 1, layer(at, cells).clip(0, 8191))).clip(-8191, 8191)
    expected = layer(5, cells).clip(-8191, 8191)[:12].transpose(1, 2, 0)
    np.testing.assert_array_equal(finishing.corrections(planes, tree, parameters, number), expected)
