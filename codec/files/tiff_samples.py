"""What the samples of a TIFF page mean, for each photometric and planar layout."""

import io
from collections.abc import Iterator

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG

from codec.files import ifd
from codec.files.orientation import TURNS, Turn
from codec.files.palette import look_up
from codec.files.picture import (
    ALPHA,
    DATA,
    GREY,
    PREMULTIPLIED_ALPHA,
    RGB,
    Picture,
    PictureError,
    full_scale,
    has_alpha,
    without_lone_axis,
)
from codec.files.pnm import take_samples
from codec.files.samples import divide_by_alpha, multiply_by_alpha, rescale, stated_white, widen
from codec.files.source import Source
from codec.files.tags import Tag

EXTRA_ROLES = {
    EXTRASAMPLE.UNSPECIFIED: DATA,
    EXTRASAMPLE.ASSOCALPHA: PREMULTIPLIED_ALPHA,
    EXTRASAMPLE.UNASSALPHA: ALPHA,
}
_JPEG_COMPRESSIONS = (
    COMPRESSION.JPEG,
    COMPRESSION.OJPEG,
    COMPRESSION.ALT_JPEG,
    COMPRESSION.JPEG_LOSSY,
)
_FAX_COMPRESSIONS = (COMPRESSION.CCITTRLE, COMPRESSION.CCITT_T4, COMPRESSION.CCITT_T6)
_CMYK_INKS, _CMYK = 1, ("cyan", "magenta", "yellow", "black")


def read_planes(page: tifffile.TiffPage, count: int, source: Source) -> Iterator[np.ndarray]:
    """The stored samples of each plane, with their channels last."""
    source.is_lossy |= page.compression in _JPEG_COMPRESSIONS
    if page.photometric > PHOTOMETRIC.YCBCR:
        name = getattr(page.photometric, "name", f"colour space {page.photometric}")
        raise PictureError(f"TIFF in {name} cannot be read; save as RGB")
    separate, depth, height, width, interleaved = page.shaped
    if _needs_libtiff(page):
        yield _show_by_libtiff(page, source)
        return
    is_fax = page.compression in _FAX_COMPRESSIONS and page.photometric <= PHOTOMETRIC.MINISBLACK
    if is_fax and not _decodes_fax():
        is_white = _show_by_libtiff(page, source)[..., :1] > 0
        yield is_white ^ (page.photometric == PHOTOMETRIC.MINISWHITE)
        return
    for number in range(count // depth):
        if number:
            assert page.dtype
            stored = source.read(page.dataoffsets[0] + number * page.nbytes, page.nbytes)
            block = take_samples(stored, 0, page.parent.byteorder + page.dtype.char, page.shaped)
        elif page.compression == COMPRESSION.LERC:  # tifffile ignores its masks, so NaN becomes 0
            block = _read_by_libtiff(page, source).reshape(page.shaped)
        else:
            block = page.asarray(maxworkers=1).reshape(page.shaped)
        for plane in np.moveaxis(block, 0, -1):
            yield plane.reshape(height, width, separate * interleaved)


def interpret(samples: np.ndarray, page: tifffile.TiffPage, metadata: dict[str, bytes]) -> Picture:
    roles, layout = (
        _read_roles(page, samples.shape[2]),
        metadata.get("layout", b"").decode().split(),
    )
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        picture, roles = _look_up(samples, page), (*RGB, *roles[1:])
        metadata = _with_no_data_as_a_tag(metadata, page.parent.byteorder)
    elif samples.dtype.kind in "bu" and samples.itemsize <= 2:
        bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
        picture = widen(samples.astype(f"u{samples.itemsize}", copy=False), 2**bits - 1)
        layout += ["packed"] * (bits not in (1, 8, 16))
    else:
        picture = Picture(samples)
    picture.metadata |= metadata
    _stretch_no_data(picture)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        layout.append("white-is-zero")
        invert(picture)
        if picture.pixels.dtype.kind != "u":
            picture.notes.append("the file shows low values as white, which only TIFF can say")
    if roles[-1] == PREMULTIPLIED_ALPHA and roles[:-1] in (GREY, RGB, _CMYK):
        roles = (*roles[:-1], _divide_by_alpha(picture))
    if roles[:4] == _CMYK:
        picture, roles = _convert_inks(picture), (*RGB, *roles[4:])
    elif page.planarconfig == PLANARCONFIG.SEPARATE and len(roles) > 1:
        layout.append("planar")
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG_COMPRESSIONS:
        picture.notes.append("YCbCr is converted to RGB")
    picture.metadata["layout"] = " ".join(layout + ["mask"] * page.is_mask).encode()
    picture.set_roles(roles)
    picture.pixels = np.ascontiguousarray(without_lone_axis(picture.pixels))
    return picture


def invert(picture: Picture) -> None:
    """Between white-is-zero and black-is-zero. Only unsigned samples have a white."""
    if picture.pixels.dtype.kind == "u":
        pixels = np.atleast_3d(picture.pixels).copy()
        pixels[..., 0] = ~pixels[..., 0]
        if picture.no_data is not None:
            picture.metadata["no-data"] = b"%d" % (full_scale(pixels) - picture.no_data)
        picture.pixels = pixels


def _read_roles(page: tifffile.TiffPage, channels: int) -> tuple[str, ...]:
    colours: tuple[str, ...] = GREY
    if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) and channels >= 3:
        colours = RGB
    elif page.photometric == PHOTOMETRIC.SEPARATED:
        is_cmyk = channels >= 4 and page.tags.valueof(Tag.INK_SET, _CMYK_INKS) == _CMYK_INKS
        if not is_cmyk:
            raise PictureError("TIFF in inks other than CMYK cannot be read; save as RGB")
        colours = _CMYK
    extras = [EXTRA_ROLES.get(EXTRASAMPLE(min(it, 2)), DATA) for it in page.extrasamples]
    if not extras and colours == RGB and channels == 4:
        extras = [ALPHA]  # as old writers meant it
    unnamed = [DATA] * (channels - len(colours) - len(extras))
    return (*colours, *unnamed, *extras)[:channels]


def _needs_libtiff(page: tifffile.TiffPage) -> bool:
    """tifffile converts YCbCr only inside whole JPEG pictures, and fails on RGB in JPEG planes."""
    is_jpeg, is_planar = page.compression in _JPEG_COMPRESSIONS, page.shaped[0] > 1
    if page.photometric == PHOTOMETRIC.YCBCR:
        return page.samplesperpixel > 1 and (is_planar or not is_jpeg)
    return page.photometric == PHOTOMETRIC.RGB and is_jpeg and is_planar and not page.extrasamples


def _decodes_fax() -> bool:
    """Only the newest releases of tifffile and imagecodecs do."""
    import imagecodecs

    return COMPRESSION.CCITT_T6 in tifffile.TIFF.DECOMPRESSORS and hasattr(imagecodecs, "CCITTFAX4")


def _read_by_libtiff(page: tifffile.TiffPage, source: Source, as_rgba: bool = False) -> np.ndarray:
    import imagecodecs

    header = ifd.Structure(io.BytesIO(source.data)).layout.header(page.offset)
    return imagecodecs.tiff_decode(header + memoryview(source.data)[len(header) :], asrgb=as_rgba)


def _show_by_libtiff(page: tifffile.TiffPage, source: Source) -> np.ndarray:
    """The page as it is shown, in RGB."""
    if (page.samplesperpixel, page.bitspersample) not in ((3, 8), (1, 1)):
        raise PictureError("such a TIFF is read only in three channels of 8 bits; save as RGB")
    rgba = _read_by_libtiff(page, source, as_rgba=True)
    # libtiff mirrors the picture by its orientation, but never swaps its axes.
    orientation = int(page.tags.valueof(Tag.ORIENTATION, 1))
    return TURNS.get(orientation - 4 * (orientation > 4), Turn()).apply(rgba[..., :3])


def _look_up(samples: np.ndarray, page: tifffile.TiffPage) -> Picture:
    palette = np.asarray(page.colormap).T
    high, low = np.divmod(palette, 256)
    if samples.itemsize == 1 and ((low == 0) | (low == high)).all():  # 8 bits, stored in 16
        palette = high.astype(np.uint8)
    elif samples.itemsize == 1 and not high.any():  # as old writers stored them, and libtiff reads
        palette = low.astype(np.uint8)
    picture = look_up(samples[..., 0].astype(f"u{samples.itemsize}"), palette)
    if samples.shape[2] == 1:
        return picture
    others = rescale(samples[..., 1:], 2**page.bitspersample - 1, int(full_scale(palette)))
    return Picture(np.dstack([picture.pixels, others]), notes=["the palette is looked up"])


def _with_no_data_as_a_tag(metadata: dict[str, bytes], order: str) -> dict[str, bytes]:
    """With a palette the value is an index, which says nothing of the pixels' colours."""
    if not metadata.get("no-data"):
        return metadata
    tags = ifd.unpack(metadata["tiff"])[0] if metadata.get("tiff") else {}
    tags[Tag.NO_DATA] = ifd.Field.of(ifd.Kind.ASCII, metadata["no-data"])
    return metadata | {"no-data": b"", "tiff": ifd.pack(tags, order)}


def _stretch_no_data(picture: Picture) -> None:
    if "white" in picture.metadata and picture.no_data is not None:
        white, full = stated_white(picture), int(full_scale(picture.pixels))
        is_a_sample = picture.no_data <= white
        stretched = b"%d" % rescale(np.array(picture.no_data), white, full)
        picture.metadata["no-data"] = stretched if is_a_sample else b""


def _divide_by_alpha(picture: Picture) -> str:
    """Returns the role of the last channel. Floats stay as they are if dividing would round."""
    stored, plain = picture.pixels, divide_by_alpha(picture.pixels)
    if not np.array_equal(multiply_by_alpha(plain), stored):
        if stored.dtype.kind == "f":
            return PREMULTIPLIED_ALPHA
        picture.losses.append("premultiplied colours that exceed their alpha are clipped")
    picture.pixels = plain
    if has_alpha(plain):
        picture.metadata["premultiplied"] = b"1"
    return ALPHA


def _convert_inks(picture: Picture) -> Picture:
    from codec.files.pillow_images import from_cmyk

    if picture.pixels.dtype.char not in "BH":
        raise PictureError(f"CMYK of {picture.pixels.dtype} cannot be read; save as RGB")
    inks = rescale(picture.pixels, int(full_scale(picture.pixels)), 255)
    metadata = {key: it for key, it in picture.metadata.items() if key not in ("white", "no-data")}
    colours = from_cmyk(inks[..., :4], metadata)
    colours.pixels = np.dstack([colours.pixels, inks[..., 4:]])
    return colours
