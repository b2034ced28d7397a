"""The tracks of an animated HEIF file: its timing, and how its pictures are described."""

from typing import NamedTuple

from codec.files.boxes import Box, Cursor
from codec.files.heif import Item, Property
from codec.files.picture import PictureError
from codec.files.source import Source

_PICTURE_HANDLERS, _ALPHA_HANDLER = (b"pict", b"vide"), b"auxv"
_HANDLER = slice(8, 12)
_SAMPLE_TABLE = (b"mdia", b"minf", b"stbl")
_ENTRY_FIELDS = 78  # bytes of a visual sample entry before its boxes
_REPEATS = 1
# Bytes between the two dates and the duration.
_BEFORE_DURATION = {b"mvhd": 4, b"mdhd": 4, b"tkhd": 8}


class Track(NamedTuple):
    description: Item
    durations: list[float]
    loop: int


def read_track(movie: Box, source: Source) -> Track | None:
    """The first track of pictures. The others are named."""
    found = None
    for track in _tracks(movie):
        handler = _need(track, b"mdia", b"hdlr").body[_HANDLER]
        if handler in _PICTURE_HANDLERS and found is None:
            found = Track(_describe(track), _read_durations(track, source), _read_loop(track))
        elif handler in _PICTURE_HANDLERS:
            source.lose("a further track of pictures")
        elif handler != _ALPHA_HANDLER:
            source.leave("the sound" if handler == b"soun" else "a track of other data")
    return found


def set_loop(file: bytearray, movie: Box, plays: int) -> None:
    """Make a file that loops for ever play so many times."""
    for track in _tracks(movie) if plays else ():
        edits = _need(track, b"edts", b"elst")
        for header in (_need(movie, b"mvhd"), _need(track, b"tkhd")):
            start, size = _find_duration(header)
            total = min(plays * _once_through(edits), 256**size - 1)
            file[header.start + start : header.start + start + size] = total.to_bytes(size)
        file[edits.start + 1 : edits.start + 4] = (_REPEATS if plays > 1 else 0).to_bytes(3)


def colour_boxes(movie: Box) -> list[Box]:
    described = (each for track in _tracks(movie) for each in _describe(track).properties)
    return [box for box, _ in described if box.kind == b"colr"]


def _tracks(movie: Box) -> list[Box]:
    return [box for box in movie.inside() if box.kind == b"trak"]


def _need(box: Box, *path: bytes) -> Box:
    if found := box.find(*path):
        return found
    raise PictureError(f"a track lacks its {path[-1].decode()} box")


def _describe(track: Box) -> Item:
    entry, *_ = _need(track, *_SAMPLE_TABLE, b"stsd").inside(8)
    return Item(entry.kind, properties=[Property(box) for box in entry.inside(_ENTRY_FIELDS)])


def _find_duration(header: Box) -> tuple[int, int]:
    size = 8 if Cursor(header).version else 4
    return 4 + 2 * size + _BEFORE_DURATION[header.kind], size


def _once_through(edits: Box) -> int:
    fields = Cursor(edits)
    _count, duration = fields.number(4), fields.number(8 if fields.version else 4)
    return duration


def _read_durations(track: Box, source: Source) -> list[float]:
    header = _need(track, b"mdia", b"mdhd")
    start, _ = _find_duration(header)
    ticks_per_second = int.from_bytes(header.body[start - 4 : start]) or 1
    runs, durations = Cursor(_need(track, *_SAMPLE_TABLE, b"stts")), list[float]()
    for _ in range(runs.number(4)):
        count, ticks = runs.number(4), runs.number(4)
        if len(durations) + count > source.size:
            raise PictureError("the file states more frames than it can hold")
        durations += [1000 * ticks / ticks_per_second] * count
    return durations


def _read_loop(track: Box) -> int:
    edits = track.find(b"edts", b"elst")
    if edits is None:
        return 0  # as browsers play it
    if not Cursor(edits).flags & _REPEATS:
        return 1
    header = _need(track, b"tkhd")
    start, size = _find_duration(header)
    total = header.body[start : start + size]
    is_endless = total == b"\xff" * size
    return 0 if is_endless else -(-int.from_bytes(total) // max(_once_through(edits), 1))
