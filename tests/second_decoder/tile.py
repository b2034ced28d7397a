"""How a tile's parts make its pixels.

The pixel coder and restoration are the product's: their own tests hold plain versions.
"""

import numpy as np

from codec.format.pixels.decoder import decode_pixels
from inpainting.exact import restore
from tests.second_decoder import colour
from tests.second_decoder.detail import paint_detail
from tests.second_decoder.edges import read_walls
from tests.second_decoder.finishing import finish
from tests.second_decoder.integers import require
from tests.second_decoder.painting import paint_leaves
from tests.second_decoder.seams import smooth_seams
from tests.second_decoder.seeds import paint_geometry
from tests.second_decoder.syntax import read_tree
from tests.second_decoder.tree import BY_PIXEL, PAINTED


def decode_tile(header, parts, height, width):
    def by_pixel(name, channels, where=None, dtype=header.dtype):
        require(name in parts, f"a tile lacks its {name}")
        return decode_pixels(parts[name], (height, width, channels), dtype, where)

    marks = np.zeros((height, width), np.uint8)
    if "no_data" in parts:
        marks = by_pixel("no_data", 1, dtype=np.uint8)[..., 0]
    samples = np.zeros((height, width, header.channels), header.dtype)
    colours = samples[..., : header.colours]
    if "tree" in parts:
        colours[:] = decode_tree(header, parts, height, width, by_pixel)
    elif "alpha" in parts:
        colours[:] = by_pixel("pixels", header.colours, marks != 1)
    else:
        samples[:] = by_pixel("pixels", header.channels, marks != 1)
    if header.channels > header.colours and ("tree" in parts or "alpha" in parts):
        samples[..., -1:] = by_pixel("alpha", 1)
    if header.no_data is not None and not header.lossless:
        mark_no_data(colours, marks, header.no_data)
    return samples


def decode_tree(header, parts, height, width, by_pixel):
    below, right = -height % 8, -width % 8
    shape = (header.planes, height + below, width + right)
    tree = read_tree(parts["tree"], shape)
    space = tree.parameters.colour_space
    walls = read_walls(parts.get("edges", b""), *shape[1:])
    geometry = pixel_layer = np.zeros(shape, np.int64)
    if "seeds" in parts:
        geometry = paint_geometry(parts["seeds"], walls, header.planes)

    kinds = tree.by_pixel(lambda leaf: leaf.kind)
    where = kinds[:height, :width] == BY_PIXEL
    exact = np.zeros((height, width, header.planes), header.dtype)
    if where.any():
        exact = by_pixel("pixels", header.planes, where)
        padded = np.pad(exact, ((0, below), (0, right), (0, 0)), "edge")
        pixel_layer = colour.to_planes(padded, header.bits, space)

    planes = paint_leaves(tree, geometry, pixel_layer)
    if "seams" in parts:
        planes = smooth_seams(planes, tree, parts["seams"])
    if "finishing" in parts:
        planes = finish(planes, tree, parts["finishing"])
    planes = restore(planes.astype(np.int32), kinds == PAINTED, packed(walls))
    if "detail" in parts:
        planes = paint_detail(planes, parts["detail"])
    samples = colour.to_samples(planes.astype(np.int64), header.bits, space)[:height, :width]
    return np.where(where[..., None], exact, samples)


def packed(walls):
    """The walls as the product holds them."""
    return (walls[0] + 2 * walls[1]).astype(np.uint8)


def mark_no_data(colours, marks, value):
    clashes = (colours == value).all(axis=2)
    downward = (marks == 2) | (value == np.iinfo(colours.dtype).max)
    colours[clashes, 0] = np.where(downward, max(value - 1, 0), value + 1)[clashes]
    colours[marks == 1] = value
