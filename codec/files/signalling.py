"""The codes of ITU-T H.273 for primaries and transfer, by which HDR pictures say what they are.

Metadata holds them as PNG does, in a cICP chunk under the key "png-colour".
"""

from collections.abc import Set
from typing import NamedTuple

from codec.files.picture import Picture
from codec.files.png_chunks import bodies, make_chunk

BT709, UNSPECIFIED, BT2020, DCI_P3, DISPLAY_P3 = 1, 2, 9, 11, 12
LINEAR, SRGB, PQ, HLG = 8, 13, 16, 18
_SHOWN_AS_SRGB = (BT709, UNSPECIFIED, 6, SRGB)
_RGB_AT_FULL_RANGE = b"\0\1"
# A gAMA and a cHRM chunk that only approximate sRGB.
_SRGB_GAMMA = (45455).to_bytes(4)
_SRGB_CORNERS = b"".join(
    number.to_bytes(4) for number in (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
)


class Codes(NamedTuple):
    primaries: int = BT709
    transfer: int = SRGB

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (PQ, HLG)

    def as_chunk(self) -> bytes:
        """Empty for those that viewers show as sRGB."""
        if self.primaries in (BT709, UNSPECIFIED) and self.transfer in _SHOWN_AS_SRGB:
            return b""
        return make_chunk(b"cICP", bytes(self) + _RGB_AT_FULL_RANGE)


def colour_chunks(picture: Picture) -> dict[bytes, bytes]:
    return bodies(picture.metadata.get("png-colour", b""))


def stated_codes(picture: Picture) -> Codes | None:
    body = colour_chunks(picture).get(b"cICP", b"")
    return Codes(*body[:2]) if body[2:] == _RGB_AT_FULL_RANGE else None


def name_the_rest(picture: Picture, kept: Set[bytes], format_name: str) -> None:
    """Say which colour chunks a format does not keep, unless they only spell out sRGB."""
    lost = [
        kind.decode("latin-1")
        for kind, body in colour_chunks(picture).items()
        if kind not in {*kept, b"sRGB"} and body not in (_SRGB_GAMMA, _SRGB_CORNERS)
    ]
    if lost:
        picture.notes.append(f"not kept in {format_name}: PNG colour chunks ({', '.join(lost)})")
