"""A picture in memory, as every reader gives it and every writer takes it."""

from dataclasses import dataclass, field, replace

import numpy as np


class PictureError(ValueError):
    """A picture file cannot be read or written; the message says why."""


@dataclass
class Picture:
    """Samples, the metadata that goes with them, and what reading could not keep."""

    pixels: np.ndarray
    """`(H, W)` or `(H, W, channels)`. Two and four channels end in alpha."""
    metadata: dict[str, bytes] = field(default_factory=dict)
    """Under the keys of `codec.files.metadata.DESCRIPTIONS`."""
    losses: list[str] = field(default_factory=list)
    """A line for each way in which `pixels` holds less than the file did."""
    notes: list[str] = field(default_factory=list)
    """A line for anything else that was changed or left behind."""

    def note_frames(self, count: int, noun: str = "frames") -> None:
        if count > 1:
            self.losses.append(f"only the first of {count} {noun} is kept")


def count_channels(pixels: np.ndarray) -> int:
    return 1 if pixels.ndim == 2 else pixels.shape[2]


def has_alpha(pixels: np.ndarray) -> bool:
    return count_channels(pixels) in (2, 4)


def full_scale(pixels: np.ndarray) -> float:
    """The value of white, and of opaque."""
    return 1.0 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max


def check_size(width: int, height: int, max_pixels: int) -> None:
    if width < 1 or height < 1:
        raise PictureError(f"the picture is empty ({width}x{height})")
    if width * height > max_pixels:
        raise PictureError(
            f"{width}x{height} is over the limit of {max_pixels:,} pixels; raise --max-pixels"
        )


def rescale(samples: np.ndarray, old_white: int, new_white: int) -> np.ndarray:
    """Map 0..old_white onto 0..new_white. Widening and then narrowing is exact."""
    levels = np.arange(old_white + 1, dtype=np.int64)
    table = (levels * new_white + old_white // 2) // old_white
    return table.astype(np.uint8 if new_white < 256 else np.uint16).take(samples, mode="clip")


def widen(samples: np.ndarray, white: int) -> Picture:
    """Stretch samples of an odd depth to 8 or 16 bits, so that they display as they did."""
    full = 255 if white < 256 else 65535
    if white == full:
        return Picture(samples)
    picture = Picture(rescale(samples, white, full), {"white": b"%d" % white})
    if white > 255:
        picture.notes.append(f"samples from 0 to {white} are stretched to 16 bits")
    return picture


def narrow(picture: Picture) -> tuple[np.ndarray, int]:
    """Samples and their white: as they were before `widen`, if going back loses nothing."""
    pixels, full = picture.pixels, int(full_scale(picture.pixels))
    stated = picture.metadata.get("white", b"")[:6]
    if stated.isdigit() and 0 < (white := int(stated)) < full <= 65535:
        samples = rescale(pixels, full, white)
        if np.array_equal(rescale(samples, white, full), pixels):
            return samples, white
    return pixels, full


def fit_for_codec(picture: Picture) -> Picture:
    """Take signed and wide integers as 16-bit ones, if every value allows it."""
    pixels = picture.pixels
    if pixels.dtype in (np.uint8, np.uint16):
        return picture
    if pixels.dtype.kind not in "iu" or pixels.min() < 0 or pixels.max() > 65535:
        raise PictureError(
            f"{pixels.dtype} samples cannot be encoded, since Lacuna holds whole numbers"
            " from 0 to 65535; scale them to uint16 first"
        )
    note = f"{pixels.dtype} samples are stored as uint16, with the same values"
    return replace(picture, pixels=pixels.astype(np.uint16), notes=[*picture.notes, note])
