"""A picture in memory, as every reader gives it and every writer takes it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

ALPHA, PREMULTIPLIED_ALPHA, DATA = "alpha", "premultiplied-alpha", "data"
GREY, RGB = ("grey",), ("red", "green", "blue")
_USUAL_ROLES = {1: GREY, 2: (*GREY, ALPHA), 3: RGB, 4: (*RGB, ALPHA)}


class PictureError(ValueError):
    """A picture file cannot be read or written; the message says why."""


def _only_the_first(count: int, noun: str) -> str:
    return f"only the first of {count} {noun} is kept"


@dataclass(frozen=True)
class Frames:
    """All the pictures of a file. Each pass over them decodes them again, one at a time."""

    count: int
    read: Callable[[], Iterator["Picture"]]
    durations: Sequence[float] | None = None
    """In milliseconds; None unless they are an animation."""
    loop: int | None = None
    """As the file states it; 0 is for ever."""
    paged: bool = False
    """Each has metadata of its own, where the frames of an animation share theirs."""
    alike: bool = True
    """All have one shape and dtype."""

    def __iter__(self) -> Iterator["Picture"]:
        return self.read()

    @property
    def all_but_first(self) -> str:
        return _only_the_first(self.count, "pages" if self.paged else "frames")


@dataclass
class Picture:
    """Samples, the metadata that goes with them, and what reading could not keep."""

    pixels: np.ndarray
    """`(H, W)` or `(H, W, channels)`. Two and four channels end in alpha, unless `bands`."""
    metadata: dict[str, bytes] = field(default_factory=dict)
    """Under the keys of `codec.files.metadata.DESCRIPTIONS`."""
    losses: list[str] = field(default_factory=list)
    """A line for each way in which `pixels` holds less than the file did."""
    notes: list[str] = field(default_factory=list)
    """A line for anything else that was changed or left behind."""
    frames: Frames | None = None
    """This picture and those after it, if there are several."""

    @property
    def height(self) -> int:
        return self.pixels.shape[0]

    @property
    def width(self) -> int:
        return self.pixels.shape[1]

    def note_frames(self, count: int, noun: str = "frames") -> None:
        """Add to `losses` that this is but the first of so many."""
        if count > 1:
            self.losses.append(_only_the_first(count, noun))

    def mapped(self, change: Callable[["Picture"], "Picture"]) -> "Picture":
        """This picture after `change`. Each of its frames has the same done to it, in its turn."""
        changed = change(self)
        if frames := self.frames:
            return replace(changed, frames=replace(frames, read=lambda: map(change, frames)))
        return changed

    def reporting(self, report: Callable[[float], None]) -> "Picture":
        """This picture, which tells `report` what share of its frames has been gone through."""
        if not (frames := self.frames):
            return self

        def read() -> Iterator[Picture]:
            for number, frame in enumerate(frames):
                report(number / frames.count)
                yield frame

        return replace(self, frames=replace(frames, read=read))

    @property
    def roles(self) -> tuple[str, ...]:
        """What each channel means."""
        stated = tuple(self.metadata.get("channels", b"").decode("latin-1").split())
        channels = count_channels(self.pixels)
        return stated if len(stated) == channels else usual_roles(channels)

    def set_roles(self, roles: Sequence[str]) -> None:
        if tuple(roles) != usual_roles(len(roles)):
            self.metadata["channels"] = " ".join(roles).encode()

    @property
    def bands(self) -> bool:
        """Whether the channels are anything but grey or RGB, with or without alpha."""
        return self.roles != _USUAL_ROLES.get(count_channels(self.pixels))

    @property
    def has_alpha(self) -> bool:
        return has_alpha(self.pixels) and not self.bands

    @property
    def no_data(self) -> float | None:
        """The value that the file declares to mean "unknown", if a sample can hold it."""
        try:
            value = float(self.metadata.get("no-data", b"").replace(b",", b"."))
        except ValueError:
            return None
        dtype = self.pixels.dtype
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                held = float(dtype.type(value))
            return held if np.isfinite(held) == np.isfinite(value) else None
        fits = dtype.kind in "iu" and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max
        return int(value) if fits and value.is_integer() else None


def usual_roles(channels: int) -> tuple[str, ...]:
    return _USUAL_ROLES.get(channels, plain_bands(channels))


def usual_band_roles(channels: int) -> tuple[str, ...]:
    """Of bands of which nothing more is said."""
    return (*RGB, DATA)[:channels] if channels in (3, 4) else plain_bands(channels)


def plain_bands(channels: int) -> tuple[str, ...]:
    return (*GREY, *(DATA,) * (channels - 1))


def count_channels(pixels: np.ndarray) -> int:
    return 1 if pixels.ndim == 2 else pixels.shape[2]


def has_alpha(pixels: np.ndarray) -> bool:
    return count_channels(pixels) in (2, 4)


def full_scale(pixels: np.ndarray) -> float:
    """The value of white, and of opaque."""
    return 1.0 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max


def without_lone_axis(pixels: np.ndarray) -> np.ndarray:
    return pixels[..., 0] if pixels.shape[2:] == (1,) else pixels


def as_colour(pixels: np.ndarray) -> np.ndarray:
    """Grey as RGB, and grey with alpha as RGBA."""
    channels = count_channels(pixels)
    return pixels if channels > 2 else np.atleast_3d(pixels)[..., [0, 0, 0, 1][: channels + 2]]
