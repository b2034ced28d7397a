"""What a file holds, without decoding its pixels."""

from typing import TYPE_CHECKING

from codec.format.parts import unpack_parts
from codec.format.sections import as_stream, open_file, read_header, read_tiles

if TYPE_CHECKING:
    import numpy as np

_SECTION_OF_PART = {"tree": "exemplars", "pixels": "exemplars"}
_OPTIONAL_SECTIONS = {"m": "metadata"}


class Info:
    """A file's facts. `sections` gives bytes by name, and adds up to the file's size."""

    def __init__(self, data: bytes) -> None:
        stream = as_stream(data)
        header, entries = open_file(stream)
        self.version = header.version
        self.shape = header.shape
        self.width, self.height, self.channels = header.width, header.height, header.channels
        self.dtype: np.dtype = header.dtype
        self.tile = header.tile
        self.lossless = header.max_error == 0
        self.max_error, self.no_data = header.max_error, header.no_data
        self.removed = 64 * header.removed_blocks / (header.width * header.height)
        self.metadata = read_header(as_stream(data))[1]
        self.sections = {"exemplars": 0, "edges": 0}
        for payload in read_tiles(stream, entries):
            for name, part in unpack_parts(payload or b"").items():
                name = _SECTION_OF_PART.get(name, name)
                self.sections[name] = self.sections.get(name, 0) + len(part)
        for entry in entries:
            if entry.name.islower():  # also those that a later release added
                name = _OPTIONAL_SECTIONS.get(entry.name, f"section {entry.name}")
                self.sections[name] = self.sections.get(name, 0) + entry.length
        self.sections["container"] = stream.tell() - sum(self.sections.values())

    def __repr__(self) -> str:
        shown = ("shape", "dtype", "lossless", "removed", "sections")
        return f"Info({', '.join(f'{name}={getattr(self, name)}' for name in shown)})"


def info(data: bytes) -> Info:
    """Describe a `.lac` file, and verify its checksums. Raises `FormatError` if it is damaged."""
    return Info(data)
