"""Taking out of XMP what has become false, and leaving every other byte as it is."""

import re

ATTACHMENTS = (
    rb"G?Camera:(?:MicroVideo|MotionPhoto)\w*|G?Container:Directory|hdrgm:\w+"
    rb"|xmpNote:HasExtendedXMP"
)
"""The properties that point at other parts of a file."""
COPIES = rb"x[am]p:Thumbnails|x[am]pGImg:\w+|GImage:\w+|GDepth:\w+"
"""The properties that hold another picture of the scene."""
SIDES = rb"tiff:Image(?:Width|Length)|exif:Pixel[XY]Dimension"

_ENCODED = re.compile(rb"(?:[A-Za-z0-9+/]{60,}+(?:\s|&#\w+;)*+)++[A-Za-z0-9+/=]*+")
_SHORTEST_PICTURE = 160  # characters; a digest is shorter


def without(xmp: bytes, names: bytes) -> bytes:
    """`xmp` less the properties that match `names`, be they attributes or elements."""
    xmp = re.sub(rb"""\s(?:%s)\s*=\s*(?:"[^"]*"|'[^']*')""" % names, b"", xmp)
    element = rb"<(%s)(?:\s[^<>]*?)?(?:/>|>.*?(?:</\1\s*>|\Z))" % names
    return re.sub(element, b"", xmp, flags=re.DOTALL)


def without_encoded_data(text: bytes) -> bytes:
    """`text` less each run of Base64 or hexadecimal digits that could hold a picture."""
    return _ENCODED.sub(lambda run: b"" if len(run[0]) >= _SHORTEST_PICTURE else run[0], text)
