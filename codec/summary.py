"""What a file holds, without decoding its pixels."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bitstream.streams import Source, opened
from codec.format.frames import Frame
from codec.format.layers.syntax import unpack_layers, unpack_lossy
from codec.format.parts import unpack_parts
from codec.format.sections import OPTIONAL_SECTIONS, File

if TYPE_CHECKING:
    import numpy as np

_SECTION_OF_PART = {
    **dict.fromkeys(("tree", "pixels", "codes", "remainders"), "exemplars"),
    "listed": "marks",
    "taps": "finishing",
}


class Info:
    """A file's facts, and its first frame's. `sections` gives bytes by name, and adds up."""

    def __init__(self, data: Source) -> None:
        with opened(data) as stream:
            self._describe(File(stream))

    def _describe(self, file: File) -> None:
        file.check()
        header = file.header
        self.version = header.version
        self.shape = header.shape
        self.width, self.height, self.channels = header.width, header.height, header.channels
        self.dtype: np.dtype = header.dtype
        self.bands = header.bands
        self.tile = header.tile
        self.lossless = header.max_error == 0
        self.max_error, self.no_data = header.max_error, header.no_data
        self.removed = 64 * header.removed_blocks / (header.width * header.height)
        self.frames, self.loop = len(file.frames), file.loop
        self.durations = [it.duration for it in file.frames if it.duration is not None] or None
        self.shapes = [frame.header.shape for frame in file.frames]
        self.dtypes = [frame.header.dtype for frame in file.frames]
        self.metadata = file.metadata()
        sizes = Counter({"exemplars": 0, "edges": 0})
        for number, frame in enumerate(file.frames):
            for index in range(frame.header.tile_count):
                for name, size in _part_sizes(file.tile(number, index), frame):
                    sizes[_SECTION_OF_PART.get(name, name)] += size
        for entry, _ in file.optional:  # also those that a later release added
            sizes[OPTIONAL_SECTIONS.get(entry.name, f"section {entry.name}")] += entry.length
        self.sections = {**sizes, "container": file.end - sizes.total()}

    def __repr__(self) -> str:
        shown = ("shape", "dtype", "frames", "lossless", "removed", "sections")
        return f"Info({', '.join(f'{name}={getattr(self, name)}' for name in shown)})"


def _part_sizes(payload: bytes, frame: Frame) -> Iterator[tuple[str, int]]:
    header = frame.header
    if not header.is_layered:
        yield from ((name, len(part)) for name, part in unpack_parts(payload).items())
        return
    if frame.leans_on is not None:
        from codec.format.changes import unpack_changes

        layers = unpack_changes(payload).layers if payload else b""
        yield "changes", len(payload) - len(layers)
        if not (payload := layers):
            return
    bands = 0
    for layer in unpack_layers(payload, header.channels):
        bands, parts = bands + layer.bands, dict(layer.parts)
        if "lossy" in parts:
            parts |= unpack_parts(unpack_lossy(parts.pop("lossy"), (1, 1, layer.bands))[1])
        is_alpha = bands > header.colours
        yield from (("alpha" if is_alpha else name, len(part)) for name, part in parts.items())


def info(data: Source) -> Info:
    """Describe a `.lac` file, and verify its checksums. Raises `FormatError` if it is damaged."""
    return Info(data)
