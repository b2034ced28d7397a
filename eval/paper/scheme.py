"""The paper's codec: a block map, the edges that removed blocks need, and a JPEG of the rest."""

import io
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from bitstream.block_map import decode_block_map, encode_block_map
from codec.encoding.analysis.classification import classify_blocks
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.selection import select_exemplars
from codec.encoding.analysis.thinning import thin
from codec.encoding.analysis.tracing import needed_walls
from codec.format.colour import GREY_LEVEL
from codec.format.geometry.edges import decode_edges, encode_edges
from codec.format.tree.leaves import BLOCK
from eval.codecs.interface import Codec, require_8_bits
from eval.codecs.lacuna import Lacuna
from eval.codecs.lossy import PEERS
from eval.fingerprints import file_digest
from eval.results import Row
from inpainting.exact import restore

JPEG = PEERS["jpeg"][0]

_LENGTHS = struct.Struct(">II")  # of the block map and the edges; the JPEG follows them
_TO_YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]
)


@dataclass(frozen=True)
class PaperScheme(Codec):
    share: float  # of each class of blocks, removed as far as the rule allows

    def version(self) -> str:
        return f"{Lacuna().version()}, {JPEG.version()}, {file_digest(Path(__file__))}"

    def encode(self, pixels: np.ndarray, setting: float) -> bytes:
        require_8_bits(pixels)
        colours = _pad(pixels @ _TO_YCBCR.T if pixels.ndim == 3 else pixels[..., None])
        planes = _planes(colours)
        edges = thin(extract_edges(planes[0]))
        removed = select_exemplars(planes, edges, classify_blocks(edges), self.share)
        block_map = encode_block_map(removed)
        chains = encode_edges(needed_walls(edges, planes[0], removed))
        exemplars = JPEG.encode(blank_out(pixels, colours, removed), setting)
        return _LENGTHS.pack(len(block_map), len(chains)) + block_map + chains + exemplars

    def decode(self, data: bytes, like: np.ndarray, setting: float) -> np.ndarray:
        sections = _sections(data)
        planes = _planes(_pad(np.atleast_3d(JPEG.decode(sections["exemplars"], like, setting))))
        _, height, width = planes.shape
        removed = decode_block_map(sections["map"], (height // BLOCK, width // BLOCK))
        walls = decode_edges(sections["edges"], (height, width))
        restored = restore(planes, _enlarge(removed), walls)[:, : like.shape[0], : like.shape[1]]
        return _as_picture(restored.transpose(1, 2, 0) / GREY_LEVEL, like)

    def describe(self, data: bytes) -> Row:
        sections = _sections(data)
        width, height = Image.open(io.BytesIO(sections["exemplars"])).size
        removed = decode_block_map(sections["map"], (-(-height // BLOCK), -(-width // BLOCK)))
        return {
            "removed": float(_enlarge(removed)[:height, :width].mean()),
            "sections": {name: len(section) for name, section in sections.items()},
        }


def blank_out(pixels: np.ndarray, colours: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """JPEG cannot skip a block, so make each removed one as cheap as a block can be.

    Its luma repeats the mean of the block coded before it. Its chroma is flat at the mean of the
    2×2 blocks that share one chroma block, since a stranger's colour would bleed into exemplars.
    """
    rows, columns = removed.shape
    means = colours.reshape(rows, BLOCK, columns, BLOCK, -1).mean(axis=(1, 3))
    y, x = np.indices(removed.shape)
    unit = 2 if pixels.ndim == 3 else 1  # colour is coded in units of 2×2 blocks
    units = (y // unit * columns + x // unit).ravel()
    order = np.argsort(units, kind="stable")
    last_kept = np.maximum.accumulate(np.where(removed.flat[order], 0, np.arange(removed.size)))
    flat = means.reshape(removed.size, -1)
    flat[order, 0] = flat[order[last_kept], 0]
    if pixels.ndim == 3:
        for chroma in flat.T[1:]:
            chroma[:] = np.bincount(units, chroma)[units] / np.bincount(units)[units]
        flat = flat @ np.linalg.inv(_TO_YCBCR).T
    window = np.s_[: pixels.shape[0], : pixels.shape[1]]
    blanks = _enlarge(flat.reshape(means.shape))[window]
    hole = _enlarge(removed)[window][..., None]
    return _as_picture(np.where(hole, blanks, np.atleast_3d(pixels)), pixels)


def _sections(data: bytes) -> dict[str, bytes]:
    file = io.BytesIO(data)
    block_map, edges = _LENGTHS.unpack(file.read(_LENGTHS.size))
    return {"map": file.read(block_map), "edges": file.read(edges), "exemplars": file.read()}


def _pad(samples: np.ndarray) -> np.ndarray:
    height, width, _ = samples.shape
    return np.pad(samples, ((0, -height % BLOCK), (0, -width % BLOCK), (0, 0)), mode="edge")


def _planes(samples: np.ndarray) -> np.ndarray:
    return np.rint(samples.transpose(2, 0, 1) * float(GREY_LEVEL)).astype(np.int32, order="C")


def _enlarge(blocks: np.ndarray) -> np.ndarray:
    return blocks.repeat(BLOCK, 0).repeat(BLOCK, 1)


def _as_picture(samples: np.ndarray, like: np.ndarray) -> np.ndarray:
    return np.rint(samples).clip(0, 255).astype(np.uint8).reshape(like.shape)
