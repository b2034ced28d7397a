"""A picture of what a file keeps and what it leaves out."""

from collections.abc import Iterator

import numpy as np

from bitstream.streams import as_stream
from codec.decoder import decode
from codec.encoding.analysis.classification import classify_blocks
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.filters import enlarged
from codec.encoding.analysis.thinning import thin
from codec.format import colour
from codec.format.header import Box
from codec.format.layers.syntax import unpack_layers, unpack_lossy
from codec.format.lossy_tile import Layout, read_layout
from codec.format.parts import unpack_parts
from codec.format.sections import File
from codec.format.tree.leaves import (
    BLOCK,
    BY_PIXEL,
    DIRECTIONAL,
    leaves_of,
    per_pixel,
    removed_leaves,
)

_KEPT, _ASSISTED, _BY_PIXEL, _REMOVED = range(4)
# By fate, then textural and structural.
_TINTS = np.array(
    [
        [(128, 128, 128), (200, 170, 90)],
        [(70, 170, 110), (150, 190, 60)],
        [(170, 100, 210), (170, 100, 210)],
        [(40, 110, 255), (255, 60, 50)],
    ]
)
_TINT_SHARE = 0.6
_FOUND_EDGE, _SENT_EDGE = (0, 0, 0), (255, 255, 255)
_FATE_NAMES = ("Kept", "Predicted", "Coded by pixel", "Left out")
_CLASS_NAMES = ("texture", "structure")

LEGEND: list[tuple[str, tuple[int, int, int]]] = [
    *(
        (f"{_FATE_NAMES[fate]}, {name}", tuple(tint))
        for fate in (_REMOVED, _KEPT, _ASSISTED)
        for name, tint in zip(_CLASS_NAMES, _TINTS[fate].tolist(), strict=True)
    ),
    ("Edge in the file", _SENT_EDGE),
    ("Edge found again", _FOUND_EDGE),
    (_FATE_NAMES[_BY_PIXEL], tuple(_TINTS[_BY_PIXEL, 0].tolist())),
]


def removed_pixels(data: bytes) -> np.ndarray:
    """True where a pixel lies in a removed block."""
    return _fates(data)[0] == _REMOVED


def draw_block_map(data: bytes, decoded: np.ndarray | None = None) -> np.ndarray:
    """The picture in grey, each block tinted by its class and fate, with its edges.

    The file does not hold classes, so they and the edges that were not sent are found again in
    the `decoded` picture, which a caller that has it may give.
    """
    samples = np.atleast_3d(decode(data) if decoded is None else decoded)
    samples = _as_levels(samples[..., : 3 if samples.shape[2] >= 3 else 1])
    height, width = samples.shape[:2]
    planes = colour.to_planes(samples, max(int(samples.max()).bit_length(), 8), colour.ORTHONORMAL)
    edges = thin(extract_edges(planes[0]))
    structural = enlarged(classify_blocks(edges), BLOCK, (height, width))
    fates, sent = _fates(data)
    white = max(int(samples.max()), 1)
    grey = samples.mean(axis=2, keepdims=True, dtype=np.float32) * (255 / white)
    tints = _TINTS.astype(np.float32)[fates, structural.astype(np.uint8)]
    picture = ((1 - _TINT_SHARE) * grey + _TINT_SHARE * tints).astype(np.uint8)
    picture[edges[:height, :width]] = _FOUND_EDGE
    picture[sent] = _SENT_EDGE
    return picture


def _as_levels(samples: np.ndarray) -> np.ndarray:
    """Floats and wide or signed integers as 8 bits, over their finite range."""
    if samples.dtype in (np.uint8, np.uint16):
        return samples
    halves, is_finite = samples / np.float64(2), np.isfinite(samples)  # a whole span may overflow
    finite = halves[is_finite] if is_finite.any() else np.zeros(1)
    shares = (np.where(is_finite, halves, finite.min()) - finite.min()) / (np.ptp(finite) or 1)
    return (255 * shares).round().astype(np.uint8)


def _fates(data: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's fate, and whether an edge that was sent runs by it."""
    size = File(as_stream(data)).header.shape[:2]
    fates, sent = np.full(size, _BY_PIXEL, np.uint8), np.zeros(size, bool)
    for box, (_, tree, walls) in _layouts(data):
        kinds = leaves_of(tree)["kind"]
        conditions = [removed_leaves(tree), kinds == BY_PIXEL, kinds != DIRECTIONAL]
        by_leaf = np.select(conditions, [_REMOVED, _BY_PIXEL, _ASSISTED], _KEPT).astype(np.uint8)
        fates[box.slices] = per_pixel(tree, by_leaf)[: box.height, : box.width]
        sent[box.slices] = walls[: box.height, : box.width] > 0
    return fates, sent


def _layouts(data: bytes) -> Iterator[tuple[Box, Layout]]:
    """Those of the first frame's lossy tiles; of a layered tile, its first layer's."""
    file = File(as_stream(data))
    for index, box in enumerate(file.header.boxes()):
        header, payload = file.header, file.tile(0, index)
        if header.is_layered:
            layer = next(unpack_layers(payload, header.channels))
            if "lossy" not in layer.parts:
                continue
            shape = box.height, box.width, layer.bands
            header, payload = unpack_lossy(layer.parts["lossy"], shape)
        if "tree" in (parts := unpack_parts(payload)):
            yield box, read_layout(parts, header, box)
