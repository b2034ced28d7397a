"""The picture that is open: its samples, how they look on a screen, and its name in a command."""

import io
import shlex
from functools import cached_property
from pathlib import PurePath
from typing import Protocol

import numpy as np
from PIL import Image

from codec.cli.conversion import Conversion, Work, convert, gather
from codec.cli.holes import alpha_channel, find_absent
from codec.cli.messages import counted
from codec.cli.options import FORMAT_NAMES
from codec.files import Picture, PictureError
from codec.files.formats import PNG, TIFF
from codec.files.metadata import profile_space
from codec.files.picture import PREMULTIPLIED_ALPHA, RGB, full_scale
from codec.files.reading import read_whole
from codec.files.samples import divide_by_alpha
from codec.files.source import Source
from codec.format.header import Box
from codec.options import is_ordinary
from codec.ui.avif import why_no_avif
from codec.ui.messages import Command, Event, Opened

MOST_PIXELS = 1 << 27  # a browser holds several layers of this size, at four bytes a pixel
_DIM = 1 << 14  # 16-bit samples that all lie below this would look black


class Send(Protocol):
    def __call__(self, event: Event, payload: bytes = b"") -> None: ...


class Original:
    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.source = name, Source(content, MOST_PIXELS)
        self.content = content

    @cached_property
    def picture(self) -> Picture:
        """The first frame."""
        try:
            picture = read_whole(self.source)
        except ValueError as error:
            cause = str(error).replace("raise --max-pixels", "use the command")
            raise PictureError(cause) from error
        if picture.pixels.dtype.kind not in "biuf":
            raise PictureError(f"{picture.pixels.dtype} samples cannot be shown")
        return picture

    @property
    def whole(self) -> Box:
        return Box(0, 0, self.picture.width, self.picture.height)

    def describe(self) -> Opened:
        picture, file_format = self.picture, self.source.format
        assert file_format
        kind = "RGB" if picture.roles[:3] == RGB else "grey"
        kind += " and alpha" * picture.has_alpha
        facts = [
            f"{picture.width} × {picture.height}",
            counted(len(picture.roles), "band") if picture.bands else kind,
            picture.pixels.dtype.name,
            f"{file_format.name}, {counted(self.source.size, 'byte')}",
        ]
        notes = picture.losses + picture.notes
        if picture.frames:
            notes.append(f"the first of {picture.frames.count} frames is shown; Save does them all")
        if self._stretch:
            notes.append("shown from black at {:g} to white at {:g}".format(*self._stretch))
        suffix, is_data = file_format.suffix, not is_ordinary(picture.pixels)
        if suffix[1:] not in FORMAT_NAMES:
            suffix = (TIFF if is_data or picture.bands else PNG).suffix
        return Opened(
            width=picture.width,
            height=picture.height,
            description=" · ".join(facts),
            suffix=suffix,
            is_data=is_data,
            why_no_avif=why_no_avif(picture),
            notes=notes,
        )

    def output_name(self, ending: str) -> str:
        stem = PurePath(self.name).stem
        return stem + ending if stem + ending != PurePath(self.name).name else f"{stem}-2{ending}"

    def command(self, verb: str, output: str, flags: list[str]) -> Command:
        files = [as_argument(self.name), as_argument(output)]
        return Command(shlex.join(["lacuna", verb, *files, *flags]))

    def as_png(self, pixels: np.ndarray | None = None) -> bytes:
        """The picture, or `pixels` that were made from it, in the colours that it is shown in."""
        levels = self.levels(self.picture.pixels if pixels is None else pixels)
        profile = self.picture.metadata.get("icc", b"")
        fits = profile_space(profile) == (b"RGB " if levels.shape[2] > 2 else b"GRAY")
        return quick_png(levels, profile if fits and not self._stretch else None)

    def levels(self, pixels: np.ndarray) -> np.ndarray:
        """8-bit grey or RGB, with alpha where there is any. What holds no value is transparent."""
        samples, alpha = np.atleast_3d(pixels), alpha_channel(self.picture)
        if self.picture.roles[-1] == PREMULTIPLIED_ALPHA:
            samples = divide_by_alpha(samples)
        colours = samples[..., : self._colours]
        opacity = [] if alpha is None else [_to_8_bits(samples[..., alpha])]
        if not self._stretch:
            return np.dstack([_to_8_bits(colours), *opacity])
        absent = find_absent(Picture(pixels, self.picture.metadata))[..., : self._colours].any(2)
        if absent.any():
            opacity = [np.where(absent, 0, opacity[0] if opacity else np.uint8(255))]
        return np.dstack([_to_8_bits(colours, self._stretch), *opacity])

    @property
    def _colours(self) -> int:
        return 3 if self.picture.roles[:3] == RGB else 1

    @cached_property
    def _stretch(self) -> tuple[float, float] | None:
        """The values shown as black and white, for samples that have none of their own."""
        colours = np.atleast_3d(self.picture.pixels)[..., : self._colours]
        is_bright = colours.dtype == np.uint16 and colours.max() >= _DIM
        if (colours.dtype == np.uint8 or is_bright) and self.picture.no_data is None:
            return None
        values = colours[~find_absent(self.picture)[..., : self._colours].any(axis=2)]
        if colours.dtype == np.uint8:
            return 0, 255
        return (float(values.min()), float(values.max())) if values.size else (0, 1)


def produce(conversion: Conversion, work: Work) -> tuple[bytes, list[str]]:
    """The file that the command would write, and the lines that it would say."""
    product = convert(conversion, work, gather)
    output = product.outputs["picture"]
    assert isinstance(output, bytes)
    return output, product.notes + product.hints


def as_argument(name: str) -> str:
    """A file's name, such that the command cannot take it for an option."""
    return f"./{name}" if name.startswith("-") else name


def quick_png(levels: np.ndarray, profile: bytes | None = None) -> bytes:
    """Not compressed, since it travels no further than this machine."""
    file = io.BytesIO()
    image = Image.fromarray(levels[..., 0] if levels.shape[2] == 1 else levels)
    image.save(file, "PNG", compress_level=0, icc_profile=profile)
    return file.getvalue()


def _to_8_bits(samples: np.ndarray, span: tuple[float, float] | None = None) -> np.ndarray:
    if span is None and samples.dtype == np.uint8:
        return samples
    if span is None and samples.dtype == np.uint16:
        return (samples >> 8).astype(np.uint8)
    black, white = span or (0, full_scale(samples))
    # Halved, since the span of 64-bit floats may overflow.
    with np.errstate(over="ignore", invalid="ignore"):
        shares = (samples / np.float64(2) - black / 2) / (white / 2 - black / 2 or 1)
    return (np.nan_to_num(shares, copy=False).clip(0, 1) * 255).round().astype(np.uint8)
