"""The encoder: from a picture and its options to a file."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from codec.encoding.analysis.content import graphic_share, least_lossless_size
from codec.encoding.pixels.encoder import CodedPixels, encode_pixels
from codec.encoding.rate_control import Attempt, reach_psnr, reach_size
from codec.format.header import LARGEST_TILE, Box, Header
from codec.format.no_data import apply_no_data, lacks_data, no_data_map
from codec.format.parts import Parts, pack_parts
from codec.format.sections import MAX_TILES, write_file
from codec.options import DEFAULT_QUALITY, Options, checked_image, checked_metadata
from codec.threads import run_jobs

if TYPE_CHECKING:
    from codec.encoding.lossy.tuning import Tuning

_PHOTO_TILE = 1024
_LARGEST_WHOLE_PHOTO = 1280  # a side up to this is not cut, which would leave a sliver
_GRAPHIC_TILE = 3072  # patch copies and the pixel coder's memory reach across a whole screen
_GRAPHIC_SHARE = 0.25
_LOSSLESS_TRIAL_EFFORT = 5


class CodedTile(NamedTuple):
    """A tile's parts, its squared error over so many visible samples, and its removed pixels."""

    parts: Parts
    error: float = 0.0
    visible: int = 0
    removed: int = 0


def encode(
    image: np.ndarray,
    *,
    quality: float = DEFAULT_QUALITY,
    effort: int = 5,
    tune: str | None = None,
    size: int | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: int | None = None,
    no_data: int | None = None,
    inpainting: bool = True,
    remove: float | None = None,
    fast_decode: bool = False,
    preview: bool | None = None,
    tile: int | None = None,
    metadata: Mapping[str, bytes] | None = None,
    threads: int | None = None,
) -> bytes:
    """A `.lac` file of `image`: (H, W) or (H, W, 1 to 4), `uint8` or `uint16`.

    Give at most one target: `quality` (0 to 100), `size` (bytes), `psnr` (dB), `lossless` or
    `max_error`. `effort` (1 to 9) trades time for bytes, and `tune` is "visual", "texture" or
    "psnr". Alpha is always exact, and exactly the pixels that hold `no_data` come back with it.
    `inpainting=False` keeps every block; `remove` leaves out that share of them by the rule of
    Liu, Sun and Wu. `metadata` maps names to bytes. The file does not depend on `threads`.

    Raises `ValueError` for a picture or options that it cannot take, or a target out of reach.
    """
    image = checked_image(image)
    options = Options(
        quality, effort, tune, size, psnr, lossless, max_error, no_data, inpainting, remove, tile,
        threads, fast_decode, preview,
    )  # fmt: skip
    options.check(image.dtype)
    picture = _Picture(image, options, checked_metadata(metadata))
    if options.bound is not None:
        return picture.exact(int(options.bound))
    if size is not None:
        return picture.lossless_within(size) or reach_size(picture.lossy, size)
    data = picture.lossy(quality).data if psnr is None else reach_psnr(picture.lossy, psnr)
    if data is None:
        return picture.exact(0)
    return (effort >= _LOSSLESS_TRIAL_EFFORT and picture.lossless_within(len(data))) or data


class _Picture:
    """One picture, to be coded at any quality or bound."""

    def __init__(self, image: np.ndarray, options: Options, metadata: dict[str, bytes]) -> None:
        self.samples, self.options, self.metadata = np.atleast_3d(image), options, metadata
        no_data = None if options.no_data is None else int(options.no_data)
        tile = int(options.tile or _default_tile(self.samples, options.bound is not None))
        self.header = Header(image.shape, image.itemsize, 8 * image.itemsize, tile, no_data=no_data)
        if self.header.tile_count > MAX_TILES:
            raise ValueError(
                f"tile={tile} makes more than {MAX_TILES} tiles: use up to {LARGEST_TILE}"
            )

    def exact(self, bound: int) -> bytes:
        """The file in which no sample is off by more than `bound`."""
        header = self.header._replace(max_error=bound)
        return self._assemble(header, lambda tile, _: _exact_tile(tile, header, self.options)).data

    def lossless_within(self, size: int) -> bytes | None:
        """The lossless file, if it takes no more than `size` bytes."""
        if self.options.remove is not None or size < least_lossless_size(self.samples):
            return None
        data = self.exact(0)
        return data if len(data) <= size else None

    def lossy(self, quality: float) -> Attempt:
        """The lossy file at `quality`."""
        from codec.encoding.lossy.tuning import (
            tuning_for,  # here, so that exact files never load it
        )

        header = self._lossy_header()
        tuning = tuning_for(quality, self.options, header)
        return self._assemble(
            header, lambda tile, box: _lossy_tile(tile, header, box, tuning, self.options)
        )

    def _lossy_header(self) -> Header:
        header, highest, is_grey = self.header, 255, self.header.colours == 3
        for box in header.boxes():
            colour = self.samples[box.slices][..., : header.colours]
            is_grey = is_grey and all(
                np.array_equal(colour[..., 0], colour[..., i]) for i in (1, 2)
            )
            if header.bits > 8:
                valid = ~lacks_data(colour, header)[..., None]
                highest = int(colour.max(initial=highest, where=valid))
        return header._replace(bits=highest.bit_length(), is_grey=is_grey)

    def _assemble(self, header: Header, code: Callable[[np.ndarray, Box], CodedTile]) -> Attempt:
        def job(box: Box) -> CodedTile:
            return code(np.ascontiguousarray(self.samples[box.slices]), box)

        tiles = run_jobs(job, header.boxes(), self.options.threads)
        header = header._replace(removed_blocks=sum(tile.removed for tile in tiles) // 64)
        data = write_file(header, self.metadata, [pack_parts(tile.parts) for tile in tiles])
        error = sum(tile.error for tile in tiles) / max(sum(tile.visible for tile in tiles), 1)
        peak = np.iinfo(header.dtype).max
        return Attempt(data, 10 * np.log10(peak**2 / error) if error else np.inf)


def _default_tile(samples: np.ndarray, is_exact: bool) -> int:
    height, width = samples.shape[:2]
    if max(height, width) <= _LARGEST_WHOLE_PHOTO:
        return max(height, width, _PHOTO_TILE)
    if samples.shape[2] < 3 and not is_exact:
        return _PHOTO_TILE  # likely a depth map, and the geometry layer needs small tiles
    if height * width <= _GRAPHIC_TILE**2 and graphic_share(samples) > _GRAPHIC_SHARE:
        return _GRAPHIC_TILE
    return _PHOTO_TILE


def _exact_tile(tile: np.ndarray, header: Header, options: Options) -> CodedTile:
    bound, colour = header.max_error or 0, np.ascontiguousarray(tile[..., : header.colours])
    if header.no_data is None or bound == 0:
        return CodedTile({"pixels": _by_pixel(tile, options, bound=bound).data})
    coded = _by_pixel(colour, options, ~lacks_data(colour, header), bound)
    marks = no_data_map(colour, coded.samples, header)
    return CodedTile({"pixels": coded.data} | _side_planes(tile, marks, header, options))


def _lossy_tile(
    tile: np.ndarray, header: Header, box: Box, tuning: "Tuning", options: Options
) -> CodedTile:
    from codec.encoding.lossy.tile import encode_lossy

    colour = tile[..., : header.colours]
    visible = (
        tile[..., -1] > 0 if header.channels > header.colours else np.ones(tile.shape[:2], bool)
    )
    care = visible & ~lacks_data(colour, header)
    parts, samples, removed = encode_lossy(
        colour[..., : 1 if header.is_grey else 3], care, header, box, tuning
    )
    decoded = np.broadcast_to(samples, colour.shape).astype(header.dtype)
    marks = no_data_map(colour, decoded, header)
    apply_no_data(decoded, marks, header)
    error = np.square(np.subtract(decoded, colour, dtype=np.float32)).sum(
        dtype=float, where=care[..., None]
    )
    parts |= _side_planes(tile, marks, header, options)
    return CodedTile(parts, error, int(visible.sum()) * header.colours, removed)


def _by_pixel(
    samples: np.ndarray, options: Options, where: np.ndarray | None = None, bound: int = 0
) -> CodedPixels:
    effort, fast = int(options.effort), bool(options.fast_decode)
    return encode_pixels(samples, where=where, max_error=bound, effort=effort, fast_decode=fast)


def _side_planes(tile: np.ndarray, marks: np.ndarray, header: Header, options: Options) -> Parts:
    """The no-data map and alpha, which are always exact."""
    parts = {"no_data": _by_pixel(marks, options).data} if marks.any() else {}
    if header.channels > header.colours:
        parts["alpha"] = _by_pixel(np.ascontiguousarray(tile[..., -1:]), options).data
    return parts
