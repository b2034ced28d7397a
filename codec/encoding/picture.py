"""One picture: its header, its tiles, and the range that its quality is relative to."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from codec.encoding.analysis.content import graphic_share
from codec.encoding.job import CodedTile, Job
from codec.encoding.layers.tile import encode_layered_tile
from codec.encoding.plain_tile import encode_plain_tile
from codec.encoding.span import Span, true_span
from codec.format.header import LARGEST_TILE, Box, Header
from codec.format.no_data import lacking
from codec.format.sections import MAX_TILES
from codec.options import Options, is_ordinary
from codec.threads import run_jobs

_PHOTO_TILE = 1024
_LARGEST_WHOLE_PHOTO = 1280  # a side up to this is not cut, which would leave a sliver
_LARGEST_WHOLE_RASTER = 1536
_GRAPHIC_TILE = 3072  # patch copies and the pixel coder's memory reach across a whole screen
_GRAPHIC_SHARE = 0.25
_BLOCK_AREA = 8 * 8


class Picture:
    """A picture, to be coded at any quality or bound.

    `is_frame` makes it layered whatever it holds, and `like` is the frame before.
    """

    def __init__(
        self,
        image: np.ndarray,
        options: Options,
        *,
        is_chunk: bool = False,
        is_frame: bool = False,
        like: Header | None = None,
    ) -> None:
        self.samples, self.is_chunk = np.atleast_3d(image), is_chunk
        self.options = options = options.fitted_to(image)
        channels = self.samples.shape[2]
        bands = channels > 4 or (bool(options.bands) and channels > 1)
        is_soft = options.alpha_quality is not None and channels in (2, 4)
        is_alike = like is not None and (like.shape, like.dtype) == (image.shape, image.dtype)
        tile = like.tile if like and is_alike else options.tile or self._default_tile(is_soft)
        self.header = Header(
            shape=image.shape,
            sample_bytes=image.itemsize,
            bits=8 * image.itemsize,
            tile=int(tile),
            max_error=options.bound,
            no_data=options.no_data,
            is_layered=is_frame or bands or is_soft or not is_ordinary(image),
            kind=image.dtype.kind,
            bands=bands,
        )
        if self.header.tile_count > MAX_TILES:
            raise ValueError(
                f"tile={tile} makes more than {MAX_TILES} tiles: use up to {LARGEST_TILE}"
            )
        self._job = Job(self.header, options, is_chunk=is_chunk)

    def job(self, quality: float | None = None) -> Job:
        """The job that its own options set, but at `quality` if that is given."""
        if self.options.bound is not None:
            return self._job
        quality = self.options.quality if quality is None else quality
        return self._lossy_job._replace(quality=quality or 0)

    def exact_job(self) -> Job:
        return self._job.exact()

    def encode_tiles(self, job: Job, keeps_samples: bool = False) -> list[CodedTile]:
        code = encode_layered_tile if job.header.is_layered else encode_plain_tile

        def encode_tile(box: Box) -> CodedTile:
            coded = code(self.samples[box.slices], job)
            return coded if keeps_samples else coded._replace(samples=None)

        return run_jobs(encode_tile, job.header.boxes(), self.options.threads)

    @cached_property
    def _lossy_job(self) -> Job:
        job, header, colour = self._job, self.header, self.samples[..., : self.header.colours]
        is_grey = header.colours == 3 and not header.is_layered and self._every_tile(_is_grey)
        if header.dtype == np.uint8:
            return job._replace(header=header._replace(is_grey=is_grey), peak=255)
        is_all_data = header.no_data is None and header.kind != "f"
        values = colour.ravel() if is_all_data else colour[~lacking(colour, header)]
        if not len(values):
            values = np.zeros(1, header.dtype)
        span, lowest, highest = true_span(values), values.min().item(), values.max().item()
        if header.dtype != np.uint16:
            return job._replace(span=span, peak=min(highest - lowest, 1e308) or 1)
        # As a picture of so many bits: no fewer than its span needs, and no more.
        bits, needed = max(highest.bit_length(), 8), int(span.high - span.low).bit_length()
        low = min(span.low, (1 << bits) - (1 << needed))
        is_full = needed in (0, bits) or (not header.is_layered and self.options.psnr is not None)
        return job._replace(
            header=header._replace(bits=bits, is_grey=is_grey),
            span=None if is_full else Span(low, low + (1 << needed) - 1),
            peak=65535,
        )

    def _every_tile(self, holds: Callable[[np.ndarray], bool]) -> bool:
        return all(holds(self.samples[box.slices]) for box in self.header.boxes())

    def _default_tile(self, has_soft_alpha: bool) -> int:
        height, width, channels = self.samples.shape
        if max(height, width) <= _LARGEST_WHOLE_PHOTO:
            return max(height, width, _PHOTO_TILE)
        if channels < 3 and self.options.bound is None:
            return _PHOTO_TILE  # likely a depth map, and the geometry layer needs small tiles
        is_raster = not is_ordinary(self.samples)
        # Much of a cut-out is clear, and a cut through the rest costs both its layers a seam.
        if (is_raster or has_soft_alpha) and max(height, width) <= _LARGEST_WHOLE_RASTER:
            return max(height, width)
        if is_raster:
            return _PHOTO_TILE
        if height * width <= _GRAPHIC_TILE**2 and graphic_share(self.samples) > _GRAPHIC_SHARE:
            return _GRAPHIC_TILE
        return _PHOTO_TILE


def _is_grey(tile: np.ndarray) -> bool:
    return all(np.array_equal(tile[..., 0], tile[..., channel]) for channel in (1, 2))


def finished_header(job: Job, tiles: Sequence[CodedTile]) -> Header:
    return job.header._replace(removed_blocks=sum(tile.removed for tile in tiles) // _BLOCK_AREA)


def psnr_of(tiles: Sequence[CodedTile]) -> float:
    error = sum(tile.error for tile in tiles) / max(sum(tile.counted for tile in tiles), 1)
    return -10 * np.log10(error) if error else np.inf
