"""The container: a signature, a version, a directory of sections, and the sections.

Every length stands in the directory, under its own checksum. So damage inside one section cannot
hide the next, and a file that is cut between two sections is still known to be cut.
"""

import io
from binascii import crc32
from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

from bitstream.errors import FormatError
from bitstream.fields import FieldReader, pack_numbers, pack_string

SIGNATURE = b"\x8bLAC"
VERSION = 1

_LONGEST_DIRECTORY = 1 << 22


class Entry(NamedTuple):
    """A section as the directory lists it. Its name is one letter, a capital if it is required."""

    name: str
    length: int
    checksum: bytes


class Directory(NamedTuple):
    """What the front of a file says."""

    version: int
    entries: list[Entry]


def write_container(sections: Iterable[tuple[str, bytes]]) -> bytes:
    """A whole file from `(name, payload)` pairs."""
    sections = list(sections)
    directory = b"".join(
        name.encode("ascii") + pack_numbers(len(payload)) + _checksum(payload)
        for name, payload in sections
    )
    front = SIGNATURE + bytes([VERSION]) + pack_string(directory)
    return b"".join([front, _checksum(front), *(payload for _, payload in sections)])


def read_directory(stream: BinaryIO, known: str) -> Directory:
    """The sections that follow in `stream`. A required one that is not in `known` is refused."""
    signature = stream.read(len(SIGNATURE))
    if not signature:
        raise FormatError("the file is empty")
    if not SIGNATURE.startswith(signature):
        raise FormatError("not a Lacuna file: its signature is wrong")
    file = FieldReader(stream, "the file")
    (version,) = file.take(1)
    if version != VERSION:
        raise FormatError(f"the file is of format version {version}; this release reads {VERSION}")
    directory = file.take(file.number("its directory's length", highest=_LONGEST_DIRECTORY))
    if file.take(4) != _checksum(SIGNATURE + bytes([version]) + pack_string(directory)):
        raise FormatError("the file's directory is damaged: its checksum does not match")
    fields, entries = FieldReader(io.BytesIO(directory), "the directory"), []
    while fields.stream.tell() < len(directory):
        name = fields.take(1).decode("latin-1")
        if name not in known and not "a" <= name <= "z":
            raise FormatError(f"the file needs section {name!a}, which this release does not know")
        entries.append(Entry(name, fields.number("a length"), fields.take(4)))
    return Directory(version, entries)


def read_section(stream: BinaryIO, entry: Entry, subject: str) -> bytes:
    """The next section's payload. Even after an error, the stream stands at the section after."""
    payload = FieldReader(stream, f"the file is incomplete: {subject}").take(entry.length)
    if _checksum(payload) != entry.checksum:
        raise FormatError(f"{subject} is damaged: its checksum does not match")
    return payload


def _checksum(data: bytes) -> bytes:
    return crc32(data).to_bytes(4, "big")
