"""A tile's section: a bit for each part that is there, then those parts."""

import io

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string

Parts = dict[str, bytes]

# In the order of their bits. A later release adds names at the end.
PART_NAMES = (
    "tree", "seams", "finishing", "detail", "edges", "seeds", "pixels", "alpha",
    "no_data",
)  # fmt: skip


def pack_parts(parts: Parts) -> bytes:
    """The last part needs no length."""
    names = [name for name in PART_NAMES if name in parts]
    present = sum(1 << PART_NAMES.index(name) for name in names)
    framed = (pack_string(parts[name]) for name in names[:-1])
    return pack_numbers(present) + b"".join(framed) + parts[names[-1]]


def unpack_parts(payload: bytes) -> Parts:
    """The parts by name."""
    fields = FieldReader(io.BytesIO(payload), "a tile")
    present = fields.number("its list of parts", 1)
    if present >> len(PART_NAMES):
        number = present.bit_length() - 1
        raise FormatError(f"a tile needs part {number}, which this release does not know")
    *framed, last = (name for bit, name in enumerate(PART_NAMES) if (present >> bit) & 1)
    parts = {name: fields.string(name) for name in framed}
    return parts | {last: fields.stream.read()}
