"""The items of a HEIF file, be it AVIF or HEIC: pictures, their parts, and metadata."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from codec.files.boxes import Box, Cursor, make_box, split
from codec.files.picture import PictureError

_IN_FILE, _IN_ITEM_DATA = 0, 1
_NO_VERSION = bytes(4)


class Property(NamedTuple):
    box: Box
    is_essential: bool = False


@dataclass
class Item:
    kind: bytes
    data: bytes = b""
    content_type: bytes = b""
    properties: list[Property] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)
    """By kind, the items that this one is made from or is about."""

    def bodies(self, kind: bytes) -> list[bytes]:
        return [box.body for box, _ in self.properties if box.kind == kind]


@dataclass
class Heif:
    boxes: list[Box]
    items: dict[int, Item] = field(default_factory=dict)
    primary: int = 0

    def top(self, kind: bytes) -> Box | None:
        return next((box for box in self.boxes if box.kind == kind), None)

    def parts(self, number: int) -> set[int]:
        """An item and all that it is derived from, such as the tiles of a grid."""
        found, waiting = set(), [number]
        while waiting:
            if (next_one := waiting.pop()) not in found and next_one in self.items:
                found.add(next_one)
                waiting += self.items[next_one].references.get(b"dimg", [])
        return found

    def about(self, number: int, kind: bytes) -> Iterator[Item]:
        return (item for item in self.items.values() if number in item.references.get(kind, ()))


def parse(data: bytes) -> Heif:
    heif = Heif(list(split(data)))
    if not (meta := heif.top(b"meta")):
        if not heif.top(b"moov"):
            raise PictureError("the file is cut short or holds no picture")
        return heif
    tables = {box.kind: box for box in meta.inside(len(_NO_VERSION))}
    if b"pitm" in tables:
        heif.primary = int.from_bytes(Cursor(tables[b"pitm"]).rest())
        heif.items = dict(_read_items(tables[b"iinf"]))
        item_data = tables[b"idat"].body if b"idat" in tables else b""
        _read_locations(tables[b"iloc"], {_IN_FILE: data, _IN_ITEM_DATA: item_data}, heif.items)
        _read_properties(tables[b"iprp"], heif.items)
    if b"iref" in tables:
        _read_references(tables[b"iref"], heif.items)
    return heif


def pack(heif: Heif) -> bytes:
    """A file of the same type that holds the items, and nothing else."""
    file_type = heif.boxes[0].packed()
    # The tables' length does not depend on the offsets in them.
    start = len(file_type + _pack_tables(heif, 0) + make_box(b"mdat"))
    contents = (item.data for item in heif.items.values())
    return file_type + _pack_tables(heif, start) + make_box(b"mdat", *contents)


def _read_items(table: Box) -> Iterator[tuple[int, Item]]:
    for entry in table.inside(8 if Cursor(table).version else 6):  # past the count
        fields = Cursor(entry)
        number, _protection = fields.number(4 if fields.version > 2 else 2), fields.number(2)
        kind = fields.take(4)
        _name, content_type, *_ = (fields.rest() + b"\0").split(b"\0")
        yield number, Item(kind, content_type=content_type)


def _read_locations(table: Box, stores: dict[int, bytes], items: dict[int, Item]) -> None:
    fields = Cursor(table)
    offset_size, length_size = divmod(fields.number(1), 16)
    base_size, index_size = divmod(fields.number(1), 16)
    id_size = 4 if fields.version == 2 else 2
    room = 2 * len(stores[_IN_FILE])  # extents may overlap
    for _ in range(fields.number(id_size)):
        item = items.get(fields.number(id_size), Item(b""))
        store = stores.get(fields.number(2) if fields.version else _IN_FILE, b"")
        _file, base = fields.number(2), fields.number(base_size)
        for _ in range(fields.number(2)):
            fields.take(index_size if fields.version else 0)
            start, length = base + fields.number(offset_size), fields.number(length_size)
            room -= length or len(store) + 1
            if start + length > len(store) or room < 0:
                raise PictureError("the file is cut short")
            item.data += store[start : start + length if length else None]


def _read_properties(table: Box, items: dict[int, Item]) -> None:
    container, *associations = table.inside()
    boxes = container.inside()
    for fields in (Cursor(box) for box in associations if box.kind == b"ipma"):
        index_size = 2 if fields.flags & 1 else 1
        for _ in range(fields.number(4)):
            item = items.get(fields.number(4 if fields.version else 2), Item(b""))
            for _ in range(fields.number(1)):
                is_essential, index = divmod(fields.number(index_size), 1 << (8 * index_size - 1))
                if index:
                    item.properties.append(Property(boxes[index - 1], bool(is_essential)))


def _read_references(table: Box, items: dict[int, Item]) -> None:
    size = 4 if Cursor(table).version else 2
    for kind, body, _ in table.inside(len(_NO_VERSION)):
        targets = range(size + 2, len(body), size)  # past the item itself and a count
        item = items.get(int.from_bytes(body[:size]), Item(b""))
        item.references[kind] = [int.from_bytes(body[at : at + size]) for at in targets]


def _pack_tables(heif: Heif, start: int) -> bytes:
    entries, locations, references, associations = [], [], [], []
    properties: list[bytes] = []
    for number, item in heif.items.items():
        content_type = item.content_type + b"\0" if item.content_type else b""
        entries.append(
            make_box(b"infe", struct.pack(">B3xH2x4sx", 2, number, item.kind), content_type)
        )
        locations.append(struct.pack(">H2xHII", number, 1, start, len(item.data)))
        start += len(item.data)
        for kind, targets in item.references.items():
            numbers = (number, len(targets), *targets)
            references.append(make_box(kind, struct.pack(f">{len(numbers)}H", *numbers)))
        if item.properties:
            association = struct.pack(">HB", number, len(item.properties))
            for box, is_essential in item.properties:
                properties.append(box.packed())
                association += bytes([len(properties) | (is_essential << 7)])
            associations.append(association)
    count = len(heif.items).to_bytes(2)
    return make_box(
        b"meta",
        _NO_VERSION,
        make_box(b"hdlr", struct.pack("8x4s13x", b"pict")),
        make_box(b"pitm", _NO_VERSION, heif.primary.to_bytes(2)),
        make_box(b"iloc", _NO_VERSION, b"\x44\0", count, *locations),  # in fields of 4 bytes
        make_box(b"iinf", _NO_VERSION, count, *entries),
        make_box(b"iref", _NO_VERSION, *references) if references else b"",
        make_box(
            b"iprp",
            make_box(b"ipco", *properties),
            make_box(b"ipma", _NO_VERSION, len(associations).to_bytes(4), *associations),
        ),
    )
