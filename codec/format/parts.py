"""A plain tile's section, or a layer: a bit for each part that is there, then those parts."""

import io

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string

Parts = dict[str, bytes]

# In the order of their bits. A later release adds names at the end.
PART_NAMES = (
    "tree", "seams", "finishing", "detail", "edges", "seeds", "pixels", "alpha",
    "no_data", "painter", "taps",
)  # fmt: skip


def pack_parts(parts: Parts, known: tuple[str, ...] = PART_NAMES) -> bytes:
    """The last part needs no length."""
    names = [name for name in known if name in parts]
    present = sum(1 << known.index(name) for name in names)
    framed = (pack_string(parts[name]) for name in names[:-1])
    return pack_numbers(present) + b"".join(framed) + parts[names[-1]]


def unpack_parts(payload: bytes, known: tuple[str, ...] = PART_NAMES) -> Parts:
    """The parts by name."""
    fields = FieldReader(io.BytesIO(payload), "a tile")
    present = fields.number("its list of parts", 1)
    if present >> len(known):
        number = present.bit_length() - 1
        raise FormatError(f"a tile needs part {number}, which this release does not know")
    *framed, last = (name for bit, name in enumerate(known) if (present >> bit) & 1)
    parts = {name: fields.string(name) for name in framed}
    return parts | {last: fields.stream.read()}
