"""HEIC, which is only read, and only with the extra `heic`."""

import io
from collections.abc import Iterator

import numpy as np

from codec.extras import needs_extra
from codec.files import heif, heif_metadata
from codec.files.heif import Heif
from codec.files.picture import Frames, Picture, PictureError
from codec.files.samples import divide_by_alpha, widen
from codec.files.source import Source

_PICTURE_KINDS = (b"hvc1", b"grid", b"iovl", b"iden")


def read(source: Source) -> Picture:
    with needs_extra("heic", "reading HEIC", PictureError):
        from pillow_heif import HeifFile, open_heif

    def open_images() -> HeifFile:
        return open_heif(io.BytesIO(source.data), convert_hdr_to_8bit=False, hdr_to_16bit=False)

    file, images = heif.parse(source.data), open_images()
    numbers = _shown_items(file)
    if len(numbers) != len(images):  # The two lists cannot be matched, but for their primary.
        shown = [(file.primary, images.primary_index)]
    else:
        shown = sorted(
            zip(numbers, range(len(images)), strict=True), key=lambda it: it[0] != file.primary
        )
    heif_metadata.name_the_rest(file, [number for number, _ in shown], source)
    if file.top(b"moov"):
        source.lose("the sequence of frames")

    def read_all() -> Iterator[Picture]:
        for number, index in shown:
            image = open_images()[index]  # anew, as the library keeps all that it has decoded
            source.check_size(*image.size)
            picture = widen(np.array(image)[:, : image.size[0]], 2 ** image.info["bit_depth"] - 1)
            if image.premultiplied_alpha:
                picture.pixels = divide_by_alpha(picture.pixels, np.round)
            yield heif_metadata.describe(picture, file, number, file.items[number])

    picture = next(read_all())
    if len(shown) > 1:
        alike = len({(image.size, image.mode) for image in images}) == 1
        picture.frames = Frames(len(shown), read_all, paged=True, alike=alike)
    return picture


def _shown_items(file: Heif) -> list[int]:
    """The pictures that are no part of another, in the order in which libheif lists them."""
    parts = {part for item in file.items.values() for part in item.references.get(b"dimg", ())}
    return [
        number
        for number, item in sorted(file.items.items())
        if item.kind in _PICTURE_KINDS
        and (number == file.primary or number not in parts)
        and not item.references.keys() & {b"thmb", b"auxl"}
    ]
