"""A lossy tile from its parts: exemplars first, then what was left out.

The encoder builds its own picture with the same stages, so the two cannot differ.
"""

from typing import NamedTuple

import numpy as np

from bitstream.errors import FormatError
from codec.format import colour
from codec.format.finishing.stage import finish
from codec.format.finishing.taps import apply_taps
from codec.format.header import Box, Header
from codec.format.parts import Parts
from codec.format.seams import smooth_seams
from codec.format.tree.canvas import new_canvas, painted_planes
from codec.format.tree.leaves import BLOCK, BY_PIXEL, PAINTED, Tree, leaves_of, per_pixel
from codec.format.tree.parameters import Parameters, unpack_parameters
from codec.format.tree.reconstruction import reconstruct
from codec.format.tree.syntax import read_tree


class Layout(NamedTuple):
    """A lossy tile as parsed: all but its pixels."""

    parameters: Parameters
    tree: Tree
    walls: np.ndarray


def read_layout(parts: Parts, header: Header, box: Box) -> Layout:
    """Parse a lossy tile's tree and edges."""
    size = box.height + -box.height % BLOCK, box.width + -box.width % BLOCK
    parameters, coded = unpack_parameters(parts["tree"])
    tree = read_tree(coded, (1 if header.is_grey else header.colours, *size), parameters)
    if "edges" not in parts:
        return Layout(parameters, tree, np.zeros(size, np.uint8))
    from codec.format.geometry.edges import decode_edges

    return Layout(parameters, tree, decode_edges(parts["edges"], size))


def decode_lossy(parts: Parts, header: Header, box: Box) -> np.ndarray:
    """A lossy tile's colour samples."""
    parameters, tree, walls = layout = read_layout(parts, header, box)
    channels = int(tree.state["channels"])
    geometry = exact = exact_planes = None
    if "seeds" in parts:
        from codec.format.geometry.seeds import paint_geometry

        geometry = paint_geometry(walls, parts["seeds"], channels)
    if (leaves_of(tree)["kind"] == BY_PIXEL).any():
        from codec.format.pixels.decoder import decode_pixels

        if "pixels" not in parts:
            raise FormatError("a tile lacks its pixels")
        where = pixels_of_kind(tree, BY_PIXEL)[: box.height, : box.width]
        exact = decode_pixels(parts["pixels"], (*where.shape, channels), header.dtype, where)
        exact_planes = colour.to_planes(exact, header.bits, parameters.colour_space)
    canvas = new_canvas(tree, geometry, exact_planes)
    reconstruct(tree, canvas)
    planes = painted_planes(canvas)
    if "seams" in parts:
        smooth_seams(planes, tree, parts["seams"])
    if "finishing" in parts:
        planes = finish(planes, tree, parameters, parts["finishing"])
    if "taps" in parts:
        planes = apply_taps(planes, parameters.step, parts["taps"])
    planes = paint_removed(planes, layout)
    if "detail" in parts and "painter" in parts:
        from codec.format.detail.painter import run_painter

        planes = run_painter(planes, tree, parameters, parts["painter"], parts["detail"])
    elif "detail" in parts:
        from codec.format.detail.synthesis import paint_detail

        planes = paint_detail(planes, parts["detail"])
    return colour_samples(planes, layout, exact, header, box)


def pixels_of_kind(tree: Tree, kind: int) -> np.ndarray:
    """Where the leaves of `kind` lie."""
    return per_pixel(tree, leaves_of(tree)["kind"] == kind)


def paint_removed(planes: np.ndarray, layout: Layout) -> np.ndarray:
    """Edge-based inpainting, then patch synthesis, of the leaves that wait for it."""
    if not (leaves_of(layout.tree)["kind"] == PAINTED).any():
        return planes
    from inpainting.exact import restore

    return restore(planes, pixels_of_kind(layout.tree, PAINTED), layout.walls)


def colour_samples(
    planes: np.ndarray, layout: Layout, exact: np.ndarray | None, header: Header, box: Box
) -> np.ndarray:
    """The planes as samples, with those coded by pixel just as their coder gave them."""
    size = box.height, box.width
    samples = colour.to_samples(planes, size, header.bits, layout.parameters.colour_space)
    if exact is not None:
        where = pixels_of_kind(layout.tree, BY_PIXEL)[: box.height, : box.width]
        np.copyto(samples, exact, where=where[..., None])
    return samples
