"""What a tile is coded by, and what coding it gives."""

from typing import NamedTuple

import numpy as np

from codec.encoding.analysis.content import looks_graphic
from codec.encoding.pixels.encoder import CodedPixels, encode_pixels
from codec.encoding.span import Span
from codec.format.header import Header
from codec.format.pixels.layers import layers_of
from codec.options import Options


class Job(NamedTuple):
    """How to code all the tiles of one picture. It is lossy if `header.max_error` is None."""

    header: Header
    options: Options
    quality: float = 0.0
    span: Span | None = None  # of the data, which `quality` is relative to
    peak: float = 1.0  # what PSNR is relative to
    # A chunk of an array store is coded again whenever a part of it is written, and has no pixel
    # that does not matter.
    is_chunk: bool = False

    def exact(self) -> "Job":
        return self._replace(header=self.header._replace(max_error=0))

    def by_pixel(
        self,
        samples: np.ndarray,
        where: np.ndarray | None = None,
        bound: int = 0,
        guide: np.ndarray | None = None,
        graphic: bool | None = None,
    ) -> CodedPixels:
        """Samples that come with a `guide` are taken to be `graphic`."""
        effort, is_fast = int(self.options.effort), bool(self.options.fast_decode)
        graphic = graphic if guide is None else True
        # An array store may be one that the first release must go on reading.
        if effort == 1 and self.header.max_error is not None and not (is_fast or self.is_chunk):
            # On a photo the quick coder is both smaller and quicker than the lightest profile.
            graphic = graphic or looks_graphic(layers_of(samples)[0], where)
            is_fast = not graphic
        return encode_pixels(
            samples,
            where=where,
            max_error=bound,
            effort=effort,
            fast_decode=is_fast,
            graphic=graphic,
            guide=guide,
        )

    def visible(self, tile: np.ndarray) -> np.ndarray:
        """The pixels whose colour matters."""
        if self.header.has_alpha and not self.is_chunk:
            return tile[..., -1] != 0
        return np.ones(tile.shape[:2], bool)


class CodedTile(NamedTuple):
    payload: bytes
    samples: np.ndarray | None = None  # as the decoder gives them, where a later frame needs that
    error: float = 0.0  # squared, in peaks
    counted: int = 0  # the samples that the error is of
    removed: int = 0  # pixels
