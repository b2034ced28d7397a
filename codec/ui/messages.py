"""What the page asks for, and what it is told. `page/messages.d.ts` says the same to the page.

A job is answered by a stream of packets. Each is a line, of a length and an event in JSON, and
then that many bytes: a PNG to show, or a file to save.
"""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from codec.format.header import Box

_REACH = 1 << 28  # beyond any picture's side

Coordinate = Annotated[float, Meta(ge=-_REACH, le=_REACH)]
Length = Annotated[int, Meta(ge=0, le=_REACH)]
Damage = Literal["scratches", "hair"]
Side = Literal["result", "avif"]
Layer = Literal[Side, "overlay"]


class Message(msgspec.Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


class Stroke(Message, frozen=True):
    tool: Literal["brush", "eraser", "guide", "source"]
    size: Annotated[float, Meta(ge=2, le=4096)]
    points: Annotated[tuple[tuple[Coordinate, Coordinate], ...], Meta(min_length=1)]
    """As (x, y), where the first pixel spans 0 to 1."""


class Search(Message, frozen=True):
    """Adds to the hole what `--detect` finds."""

    damage: Damage


class Recipe(Message, frozen=True):
    """All that decides a fill."""

    marks: tuple[Stroke | Search, ...]
    method: str = "auto"
    seed: Annotated[int, Meta(ge=0, lt=1 << 31)] = 0


class Coding(Message, frozen=True):
    """All that decides a `.lac` file. None leaves the tune to the command."""

    quality: Annotated[int, Meta(ge=0, le=100)] = 60
    tune: Literal["visual", "texture", "psnr"] | None = None
    effort: Annotated[int, Meta(ge=1, le=9)] = 5
    lossless: bool = False


class Open(Message, frozen=True):
    pass


class Mend(Message, frozen=True):
    recipe: Recipe
    suffix: str
    """Of the file that the command is to write."""
    outlines: tuple[Damage, ...] = ()
    """The searches whose findings the page has yet to see."""


class SaveMended(Message, frozen=True):
    recipe: Recipe
    suffix: str
    with_masks: bool = False


class Compress(Message, frozen=True):
    coding: Coding
    layers: tuple[Layer, ...] = ("result",)
    view: tuple[Length, Length, Length, Length] | None = None
    """The part on the screen, as (x, y, width, height)."""


Job = Open | Mend | SaveMended | Compress


class Order(Message, frozen=True):
    """To the worker. The picture's file follows, unless the last order was for it too."""

    job: Job
    name: str
    is_new: bool


class Stop(Message, frozen=True):
    """To the worker: give up the last order."""


class Progress(Message, frozen=True):
    doing: str
    done: float | None = None


class Compiling(Message, frozen=True):
    pass


class Opened(Message, frozen=True):
    """With the first frame as a PNG."""

    width: int
    height: int
    description: str
    suffix: str
    """Of the format that suits a mended copy."""
    is_data: bool
    """The command codes such samples without loss, unless it is given a quality."""
    why_no_avif: str | None
    notes: list[str]


class Command(Message, frozen=True):
    line: str


class Found(Message, frozen=True):
    """With a PNG that is opaque on the damage."""

    damage: str
    pixels: int


class Filled(Message, frozen=True):
    """With a PNG of `box`, outside which nothing has changed; there is none for an empty hole."""

    box: Box | None
    pixels: int
    notes: list[str]
    is_draft: bool = False
    checksum: int = 0
    """Tells one fill from another."""


class Coded(Message, frozen=True):
    """With a PNG of `box` as it decodes. `psnr` is None if nothing is lost."""

    layer: Side
    box: Box
    is_draft: bool
    size: int
    bpp: float
    psnr: float | None
    left_out: float


class Overlay(Message, frozen=True):
    """With a PNG of `box`, whose colours the `legend` explains."""

    box: Box
    is_draft: bool
    legend: list[tuple[str, tuple[int, int, int]]]


class File(Message, frozen=True):
    """With the file's bytes."""

    name: str
    notes: list[str] = []


class End(Message, frozen=True):
    """The last event of every job."""

    outcome: Literal["done", "stopped", "failed"]
    cause: str = ""


Event = Progress | Compiling | Opened | Command | Found | Filled | Coded | Overlay | File | End


def heading(message: Message, payload: bytes = b"") -> bytes:
    """The line that goes before `payload`."""
    return b"%d %s\n" % (len(payload), msgspec.json.encode(message))


def read_heading(line: bytes) -> tuple[bytes, int]:
    """The JSON, and the length of what follows."""
    length, _, text = line.partition(b" ")
    return text, int(length)
