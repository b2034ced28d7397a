"""On input that no encoder writes, both decoders give the same, or both refuse."""

from itertools import product

import numpy as np
import pytest

import codec
from bitstream.block_map import encode_block_map
from bitstream.container import write_container
from bitstream.fields import pack_numbers
from codec.encoding.pixels.encoder import encode_pixels
from codec.format.detail.synthesis import paint_detail as product_paint_detail
from codec.format.finishing.stage import finish as product_finish
from codec.format.geometry.edges import decode_edges
from codec.format.geometry.seeds import paint_geometry as product_paint_geometry
from codec.format.parts import pack_parts
from codec.format.seams import smooth_seams as product_smooth_seams
from codec.format.tree.canvas import ORIGIN, new_canvas, painted_planes
from codec.format.tree.directions import predict_directional
from codec.format.tree.leaves import new_tree
from codec.format.tree.parameters import Parameters, unpack_parameters
from codec.format.tree.reconstruction import reconstruct
from codec.format.tree.syntax import read_tree as product_read_tree
from inpainting.jit import kernel
from tests.second_decoder.borders import Borders, directional
from tests.second_decoder.container import decode
from tests.second_decoder.detail import paint_detail
from tests.second_decoder.edges import read_walls
from tests.second_decoder.finishing import finish
from tests.second_decoder.integers import LIMIT, Malformed, ceil_div, clamp
from tests.second_decoder.inventor import invent_detail, invent_edges, invent_tree
from tests.second_decoder.painting import paint_leaves
from tests.second_decoder.residuals import basis
from tests.second_decoder.seams import smooth_seams
from tests.second_decoder.seeds import paint_geometry
from tests.second_decoder.syntax import read_tree
from tests.second_decoder.tile import packed
from tests.second_decoder.tree import BY_PIXEL, GEOMETRY, MATCHED, SEEDED

STEPS = (1, 90, 5000, 2**21)
HUGE = {"LARGER": 0.97, "ESCAPE": 0.9, "SEED": 0.95, "OFFSET": 0.9, "raw": 0.8}
# The kinds of leaf, the chances of decisions, and the tile's height and width.
TREES = {
    "mixed": (127, {}, 72, 136),
    "large leaves": (127, {"SPLIT": 0.25}, 192, 200),
    "matches": (1 << MATCHED, {"KIND": 0.8, "MATCHES": 0.75}, 96, 104),
    "fusion": (1 << MATCHED, {"SPLIT": 0.55, "KIND": 0.8, "MATCHES": 0}, 136, 136),
    "large matches": (1 << MATCHED, {"SPLIT": 0.1, "KIND": 0.9, "MATCHES": 0.3}, 256, 256),
    "huge seeds": (1 << SEEDED, HUGE | {"SPLIT": 0.4, "KIND": 0.8}, 96, 128),
    "huge levels": (127, HUGE, 40, 72),
    "every position": (127, {"LAST": 0, "NONZERO": 0.1}, 32, 40),
}


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except (Malformed, codec.FormatError):
        return None


def assert_same(ours, theirs):
    assert (ours is None) == (theirs is None), "only one decoder refuses"
    if ours is not None:
        np.testing.assert_array_equal(ours, theirs)


def random_front(random, step, kinds=127, set_flags=0):
    flags = int(random.integers(128)) | set_flags
    knots = random.choice([0, 1, 16, 40, 255], 15).tolist() if flags & 8 else []
    return pack_numbers(1, kinds, flags, step) + bytes(knots)


def saturated(random, shape, step):
    """Blocks at the limits and near 0, some of them calm and some rough."""
    blocks = shape[0], shape[1] // 8, shape[2] // 8
    base, roughness = (
        random.choice(choices, blocks).repeat(8, axis=1).repeat(8, axis=2)
        for choices in ([-LIMIT, LIMIT, LIMIT - step, 0, 0, step], [0, 0, step // 8, 4 * LIMIT])
    )
    return clamp(base + random.integers(-roughness, roughness + 1), LIMIT)


def product_tree(part, shape):
    parameters, stream = unpack_parameters(part)
    return product_read_tree(stream, shape, parameters), parameters


def paint_both(part, layers):
    def by_product():
        tree, _ = product_tree(part, layers[0].shape)
        canvas = new_canvas(tree, *layers)
        reconstruct(tree, canvas)
        return painted_planes(canvas)

    return outcome(paint_leaves, read_tree(part, layers[0].shape), *layers), outcome(by_product)


@pytest.mark.parametrize("seed", range(24))
def test_random_bytes_as_a_tree(seed):
    random, step = np.random.default_rng(seed), STEPS[seed % 4]
    shape = random.choice([1, 3]), *8 * random.integers(1, 6, 2)
    kinds = 127 if seed < 16 else int(random.integers(128))
    part = random_front(random, step, kinds) + random.bytes(2000)
    assert_same(*paint_both(part, [saturated(random, shape, step) for _ in range(2)]))


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("name", TREES)
def test_invented_trees(name, step):
    kinds, odds, *size = TREES[name]
    random, shape = np.random.default_rng([step, *size]), (3, *size)
    part = invent_tree(random_front(random, step, kinds, set_flags=3), shape, random, odds)
    ours, theirs = paint_both(part, [saturated(random, shape, step) for _ in range(2)])
    assert ours is not None
    assert_same(ours, theirs)


def test_a_sum_that_wraps():
    """The residual stops just short of 2³¹ at the first pixel, and the prediction takes it over."""
    shape, odds = (1, 32, 32), {"SPLIT": 0, "KIND": 1, "HAS_LEVELS": 1, "TRANSFORM": 0, "LAST": 0}
    part = invent_tree(pack_numbers(1, 1 << GEOMETRY, 0, 64), shape, np.random.default_rng(0), odds)
    tree, (their_tree, _) = read_tree(part, shape), product_tree(part, shape)
    level = 2 * int((2**31 - 2**18) / (256 * (basis("cosine", 32)[:, 0].sum() / 2**14) ** 2))
    tree.leaves[0].levels[0] = dict.fromkeys(tree.leaves[0].levels[0], (level, 0))
    their_tree.levels[:] = level
    layer = np.full(shape, LIMIT)
    canvas = new_canvas(their_tree, layer, None)
    reconstruct(their_tree, canvas)
    theirs = painted_planes(canvas)
    assert theirs[0, 0, 0] == -LIMIT
    assert_same(paint_leaves(tree, layer, layer), theirs)


@kernel
def product_directional(block, width, height, mode):
    predict_directional(block, 0, width, height, mode)


@pytest.mark.parametrize(("w", "h"), list(product((4, 8, 16, 32, 64), repeat=2)))
def test_every_direction(w, h):
    random = np.random.default_rng([w, h])
    above, beside = random.choice([-LIMIT, LIMIT, 12345, -7], (2, w + h))
    borders = Borders(w, h, above, beside, random.choice([-LIMIT, LIMIT]))
    block = new_canvas(new_tree((1, 8, 8), Parameters(1)), None, None).block
    for held, line in zip(block["borders"][0], (above, beside), strict=True):
        held[ORIGIN - 1 : ORIGIN + w + h + 4] = borders.corner, *line, *[line[-1]] * 4
    for mode in range(67):
        product_directional(block, w, h, mode)
        assert_same(directional(borders, mode), block["prediction"][:h, :w])


@pytest.mark.parametrize(("step", "count"), list(product(STEPS, (1, 3))))
def test_seams_and_finishing(step, count):
    random, shape = np.random.default_rng([step, count]), (count, 152, 72)
    part = invent_tree(random_front(random, step), shape, random, {"SPLIT": 0.45, "KIND": 0.1})
    tree, (their_tree, parameters) = read_tree(part, shape), product_tree(part, shape)
    planes = saturated(random, shape, step)
    for seams in (b"\xff\xff", b"\0\1", random.bytes(2)):
        theirs = planes.astype(np.int32)
        product_smooth_seams(theirs, their_tree, seams)
        assert_same(smooth_seams(planes, tree, seams), theirs)
    roots = ceil_div(shape[1], 64), ceil_div(shape[2], 64)
    maps = b"", encode_block_map(random.random(roots) < 0.4), random.bytes(3)
    for number, skipped in zip((1, 2, 1), maps, strict=True):
        finishing = pack_numbers(number, *[16, 1, 7][:count]) + skipped
        assert_same(
            outcome(finish, planes, tree, finishing),
            outcome(product_finish, planes.astype(np.int32), their_tree, parameters, finishing),
        )


@pytest.mark.parametrize("seed", range(12))
def test_edges(seed):
    random = np.random.default_rng(seed)
    size = tuple(8 * random.integers(1, 5, 2))
    part = invent_edges(size, random, seed / 12) if seed % 3 else random.bytes(500)
    assert_same(outcome(lambda: packed(read_walls(part, *size))), outcome(decode_edges, part, size))


@pytest.mark.parametrize("seed", range(24))
def test_random_bytes_as_seeds(seed):
    random = np.random.default_rng(seed)
    density, count = (0, 0.1, 0.25, 0.45)[seed % 4], (1, 3, 3)[seed % 3]
    walls = random.random((2, *8 * random.integers(1, 5, 2))) < density
    # Bytes near either end of the range make the unlikely decisions.
    stream = random.choice([0, 255, *random.integers(256, size=seed)], 2000)
    part = bytes([8 * random.choice([0, 9, 20, 31]) + seed % 5, *stream])
    assert_same(
        outcome(paint_geometry, part, walls, count),
        outcome(product_paint_geometry, packed(walls), part, count),
    )


def detail_by_both(planes, part):
    theirs = outcome(product_paint_detail, planes.astype(np.int32), part)
    return outcome(paint_detail, planes, part), theirs


@pytest.mark.parametrize("seed", range(12))
def test_random_bytes_as_detail(seed):
    random = np.random.default_rng(seed)
    shape = (1, 3, 3)[seed % 3], *8 * random.integers(1, 19, 2)
    cells, textures = ceil_div(shape[1], 32) * ceil_div(shape[2], 32), (1, 2, 5, 16)[seed // 3]
    limits, exemplars = random.choice([1, 30, 1023], 3), random.integers(cells + 1, size=textures)
    part = pack_numbers(textures, *limits.tolist(), *exemplars.tolist()) + random.bytes(500)
    ours, theirs = detail_by_both(saturated(random, shape, STEPS[seed % 4]), part)
    assert ours is not None
    assert_same(ours, theirs)


@pytest.mark.parametrize("chance", [0.6, 0.9, 1])
@pytest.mark.parametrize("shape", [(1, 8, 8), (3, 8, 72), (3, 104, 40), (1, 136, 168)])
def test_invented_detail(shape, chance):
    random = np.random.default_rng([*shape, int(10 * chance)])
    cells = ceil_div(shape[1], 32) * ceil_div(shape[2], 32)
    front = pack_numbers(3, *random.choice([1, 30, 1023], 3).tolist(), 0, 1, cells)
    part = invent_detail(front, shape, random, chance)
    stripes = np.broadcast_to(np.where(np.arange(shape[2]) & 4, LIMIT, -LIMIT), shape)
    rough, beyond = saturated(random, shape, 5000), random.integers(-(2**31), 2**31, shape)
    for planes in (rough, beyond, stripes, np.full(shape, -LIMIT), random.integers(-9, 9, shape)):
        ours, theirs = detail_by_both(planes, part)
        assert ours is not None
        assert_same(ours, theirs)


def test_the_numbers_in_front_of_detail():
    planes = saturated(np.random.default_rng(0), (3, 40, 72), 5000)
    parts = [pack_numbers(textures, 1, 1, 1, *[0] * textures) for textures in (0, 16, 17)]
    numbers = [2, 1023, 1023, 1023, 0, 6]
    for i, value in product(range(1, 6), (0, 7, 1024, 2**55)):
        parts.append(pack_numbers(*numbers[:i], value, *numbers[i + 1 :]))
    whole = pack_numbers(*numbers)
    parts += [(whole + b"\xff" * 5)[:length] for length in range(len(whole) + 6)]
    for part in [*parts, b"\x82\0" + whole[1:]]:
        assert_same(*detail_by_both(planes, part))


@pytest.mark.parametrize("seed", range(60))
def test_files_with_any_header_and_any_parts(seed):
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    height, width = random.integers(1, 25, 2).tolist()
    form, depth = one_of(0, 1, 2, 3, 4, 11, 12, 3, 4, 5, 9), one_of(0, 0, 1, 5, 9)
    dtype, largest = (np.uint16, 65535) if depth else (np.uint8, 255)
    no_data, removed = one_of(0, 1, 8, 256, largest + 1, 257), one_of(0, 0, 0, 1)
    header = pack_numbers(width, height, form, depth, 32, one_of(0, 0, 1, 4), no_data, removed)

    def coded(channels, where=None, values=(0, 7, 255, largest), dtype=dtype):
        samples = random.choice(values, (height, width, channels)).astype(dtype)
        return samples, encode_pixels(samples, where=where, effort=1)[0]

    marks, coded_marks = coded(1, values=(0, 0, 1, 2, 3), dtype=np.uint8)
    channels = min(max(form % 8, 1), 4)
    colours = 3 if channels > 2 else 1
    shape = 1 if form > 8 else colours, height + -height % 8, width + -width % 8
    parts = {
        "tree": invent_tree(random_front(random, one_of(*STEPS)), shape, random, {}),
        "seams": random.bytes(one_of(2, 2, 2, 2, 2, 3)),
        "finishing": pack_numbers(one_of(1, 2), *[one_of(0, 8, 16, 16, 17)] * shape[0]),
        "detail": pack_numbers(2, 40, 9, 30, 0, one_of(1, 1, 1, 2)) + random.bytes(50),
        "edges": invent_edges(shape[1:], random, 0.3),
        "seeds": random.bytes(50),
        "alpha": coded(1)[1],
        "no_data": coded_marks,
    }
    parts = {name: part for name, part in parts.items() if random.random() < 0.7}
    if "tree" in parts:
        kinds = read_tree(parts["tree"], shape).by_pixel(lambda leaf: leaf.kind)
        count, where = shape[0], kinds[:height, :width] == BY_PIXEL
    else:
        count = colours if "alpha" in parts else channels
        where = marks[..., 0] != 1 if "no_data" in parts else None
    if not parts or random.random() < 0.9:
        parts["pixels"] = coded(count, where)[1]
    data = write_container(
        [("H", header + one_of(b"", b"?")), ("x", b"?"), ("T", pack_parts(parts))]
    )
    assert_same(outcome(decode, data), outcome(codec.decode, data))
