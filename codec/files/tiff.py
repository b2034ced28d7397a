"""TIFF. tifffile reads the samples; Pillow reads and writes the tags, which are also EXIF's."""

import io
import logging
import zlib
from itertools import accumulate
from typing import Any

import numpy as np
import tifffile
from PIL import ExifTags, Image, TiffImagePlugin
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from codec.files.metadata import EXIF_PREFIX, pack_pair, unpack_pair
from codec.files.orientation import take_orientation
from codec.files.picture import (
    Picture,
    PictureError,
    check_size,
    count_channels,
    full_scale,
    has_alpha,
    narrow,
    rescale,
    widen,
)
from codec.files.pillow_images import from_cmyk, from_image

Tag = ExifTags.Base

_BLOCK_TAGS = {"icc": Tag.InterColorProfile, "xmp": Tag.XMLPacket, "iptc": Tag.IPTCNAA}
# The tags that describe the picture; the others describe how the file stores it.
_EXIF_TAGS = (
    *(Tag.DocumentName, Tag.ImageDescription, Tag.Make, Tag.Model, Tag.Orientation),
    *(Tag.Software, Tag.DateTime, Tag.Artist, Tag.HostComputer, Tag.Copyright, Tag.Rating),
    *(Tag.XPTitle, Tag.XPComment, Tag.XPAuthor, Tag.XPKeywords, Tag.XPSubject),
)
_EXIF_DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)
_UNITS_PER_INCH = {2: 1.0, 3: 2.54}
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}
_JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
# Grey of 1, 2, 4 and 12 bits, the odd depths that readers commonly take.
_PACKED_WHITES = (1, 3, 15, 4095)
# Larger strips compress a little better; smaller ones let a reader take a part.
_STRIP_BYTES = 1 << 18

# What tifffile cannot read it raises; the rest of its log is remarks.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read(data: bytes, max_pixels: int) -> Picture:
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        if not file.pages:
            raise PictureError("the TIFF file is cut short or holds no picture")
        page = file.pages.first
        check_size(page.imagewidth, page.imagelength, max_pixels)
        if file.is_dng or (page.is_reduced and page.subifds):
            raise PictureError("camera raw files cannot be read; develop the picture first")
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > len(data):
            raise PictureError("the TIFF file is cut short")
        if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG_COMPRESSIONS:
            # tifffile does not read subsampled YCbCr. Pillow does, and turns it upright as well.
            picture = from_image(TiffImagePlugin.TiffImageFile(io.BytesIO(data)), max_pixels)
            _read_exif(picture, page, data)
            _, picture.metadata = take_orientation(picture.metadata | _read_metadata(page, data))
        else:
            picture = _read_samples(page, _read_metadata(page, data))
            _read_exif(picture, page, data)
        pages = sum(not each.aspage().is_reduced for each in file.pages)
        picture.note_frames(max(pages, (file.imagej_metadata or {}).get("images", 1)), "pages")
        if page.is_geotiff:
            picture.notes.append("the GeoTIFF tags are not kept")
    return picture


def write(picture: Picture) -> bytes:
    metadata = picture.metadata
    tags = Image.Exif()
    if "exif" in metadata:
        try:
            tags = _descriptive_tags(metadata["exif"])
        except Exception:  # Pillow has no single exception for a broken block.
            picture.notes.append("the EXIF is damaged and is not kept")
    tags.endian = "<"
    tags.update({tag: metadata[key] for key, tag in _BLOCK_TAGS.items() if key in metadata})
    if dpi := unpack_pair(metadata.get("dpi")):
        tags.update({Tag.XResolution: dpi[0], Tag.YResolution: dpi[1], Tag.ResolutionUnit: 2})
    strips = _write_strips(picture, tags)
    return b"".join([tags.tobytes().removeprefix(EXIF_PREFIX), *strips])


def _read_samples(page: tifffile.TiffPage, metadata: dict[str, bytes]) -> Picture:
    photometric = page.photometric
    planes, depth, height, width, interleaved = page.shaped
    samples = np.moveaxis(page.asarray().reshape(page.shaped)[:, 0], 0, -1)
    samples = samples.reshape(height, width, planes * interleaved)

    if photometric == PHOTOMETRIC.PALETTE:
        picture = Picture(_look_up(samples, page))
    elif samples.dtype.kind in "bu" and samples.itemsize <= 2:
        bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
        picture = widen(samples.astype(f"u{samples.itemsize}", copy=False), 2**bits - 1)
    else:
        picture = Picture(samples)
    picture.metadata |= metadata

    if photometric == PHOTOMETRIC.MINISWHITE and picture.pixels.dtype.kind != "u":
        picture.notes.append("the file shows low values as white; the values are kept, not that")
    elif photometric == PHOTOMETRIC.MINISWHITE:
        picture.pixels[..., 0] = full_scale(picture.pixels) - picture.pixels[..., 0]
    elif photometric == PHOTOMETRIC.SEPARATED:
        inks = rescale(picture.pixels, int(full_scale(picture.pixels)), 255)
        picture = from_cmyk(inks[..., :4], metadata)
        picture.pixels = np.dstack([picture.pixels, inks[..., 4:5]])
    elif photometric > PHOTOMETRIC.YCBCR:
        raise PictureError(f"TIFF in {PHOTOMETRIC(photometric).name} cannot be read; save as RGB")
    if EXTRASAMPLE.ASSOCALPHA in page.extrasamples and has_alpha(picture.pixels):
        _divide_by_alpha(picture)
    if page.extrasamples[-1:] == (EXTRASAMPLE.UNSPECIFIED,) and has_alpha(picture.pixels):
        picture.notes.append("the last channel has no stated meaning, and is taken as alpha")
    if picture.pixels.shape[2] == 1:
        picture.pixels = picture.pixels[..., 0]
    picture.note_frames(depth, "slices")
    return picture


def _look_up(samples: np.ndarray, page: tifffile.TiffPage) -> np.ndarray:
    palette = np.asarray(page.colormap).T
    high, low = np.divmod(palette, 256)
    if ((low == 0) | (low == high)).all() and samples.itemsize == 1:  # 8 bits, stored in 16
        palette = high.astype(np.uint8)
    alpha = rescale(samples[..., 1:2], 2**page.bitspersample - 1, int(full_scale(palette)))
    return np.dstack([palette.take(samples[..., 0], axis=0), alpha])


def _divide_by_alpha(picture: Picture) -> None:
    stored, white = picture.pixels, full_scale(picture.pixels)
    colour, alpha = stored[..., :-1].astype(float), stored[..., -1:]
    np.divide(colour * white, alpha, out=colour, where=alpha > 0)
    if stored.dtype.kind != "f":
        colour = colour.clip(0, white)
    picture.pixels = np.dstack([colour.astype(stored.dtype), alpha])
    picture.metadata["premultiplied"] = b"1"
    if stored.dtype.kind != "f" and not np.array_equal(_multiply_by_alpha(picture.pixels), stored):
        picture.losses.append("premultiplied colours that exceed their alpha are clipped")


def _multiply_by_alpha(pixels: np.ndarray) -> np.ndarray:
    """Rounds up, which undoes exactly a division that rounded down."""
    colour, alpha = pixels[..., :-1].astype(float), pixels[..., -1:]
    colour = colour * alpha / full_scale(pixels)
    if pixels.dtype.kind != "f":
        colour = np.ceil(colour)
    return np.dstack([colour.astype(pixels.dtype), alpha])


def _read_metadata(page: tifffile.TiffPage, data: bytes) -> dict[str, bytes]:
    metadata = {}
    for key, code in _BLOCK_TAGS.items():
        if tag := page.tags.get(code):
            metadata[key] = data[tag.valueoffset : tag.valueoffset + tag.valuebytecount]
    if Tag.XResolution in page.tags and page.resolutionunit in _UNITS_PER_INCH:
        scale = _UNITS_PER_INCH[page.resolutionunit]
        metadata["dpi"] = pack_pair(*(value * scale for value in page.resolution))
    return metadata


def _read_exif(picture: Picture, page: tifffile.TiffPage, data: bytes) -> None:
    try:
        tags = _descriptive_tags(data, page.offset)
        exif = tags.tobytes()
    except Exception:  # a broken tag, or a big-endian BigTIFF, which Pillow cannot parse
        picture.notes.append("the descriptive tags cannot be read and are not kept")
        tags = Image.Exif()
        if Tag.Orientation in page.tags:
            tags[Tag.Orientation] = int(page.tags[Tag.Orientation].value)
        exif = tags.tobytes()
    if tags:
        picture.metadata["exif"] = exif.removeprefix(EXIF_PREFIX)


def _descriptive_tags(structure: bytes, offset: int | None = None) -> Image.Exif:
    source, kept = Image.Exif(), Image.Exif()
    source.endian = "<" if structure.startswith(b"II") else ">"
    source.bigtiff = b"+" in structure[2:4]
    source.load_from_fp(io.BytesIO(structure), offset)
    kept.update({tag: source[tag] for tag in _EXIF_TAGS if tag in source})
    # tifffile notes the array's shape here, and would trust it over a changed picture's.
    if str(kept.get(Tag.ImageDescription)).startswith(('{"shape":', "ImageJ=")):
        del kept[Tag.ImageDescription]
    for tag in _EXIF_DIRECTORIES:
        if directory := dict(source.get_ifd(tag)):
            directory.pop(ExifTags.IFD.Interop, None)  # an offset into the old file
            kept[tag] = directory
    return kept


def _write_strips(picture: Picture, tags: Image.Exif) -> list[bytes]:
    """Deflate the samples, and describe them in `tags`."""
    pixels = picture.pixels
    height, width = pixels.shape[:2]
    channels = count_channels(pixels)
    colours = 3 if channels in (3, 4) else 1
    extra = EXTRASAMPLE.UNASSALPHA if has_alpha(pixels) else EXTRASAMPLE.UNSPECIFIED
    if has_alpha(pixels) and "premultiplied" in picture.metadata:
        pixels, extra = _multiply_by_alpha(pixels), EXTRASAMPLE.ASSOCALPHA
    samples, white = narrow(picture)
    if channels == 1 and pixels.dtype.kind == "u" and white in _PACKED_WHITES:
        bits, predicted = white.bit_length(), False
        digits = np.unpackbits(samples.astype(">u2")[..., None].view(np.uint8), axis=2)
        stored = np.packbits(digits[..., -bits:].reshape(height, -1), axis=1)
    else:
        bits, predicted = 8 * pixels.itemsize, pixels.dtype.kind != "f"
        stored = pixels.astype(pixels.dtype.newbyteorder("<"))
        if predicted:
            stored[:, 1:] -= pixels[:, :-1]
    rows = max(1, _STRIP_BYTES // stored[0].nbytes)
    strips = [zlib.compress(stored[top : top + rows].tobytes()) for top in range(0, height, rows)]
    lengths = tuple(map(len, strips))
    layout: dict[int, Any] = {
        Tag.ImageWidth: width,
        Tag.ImageLength: height,
        Tag.BitsPerSample: (bits,) * channels,
        Tag.SampleFormat: (_SAMPLE_FORMATS[pixels.dtype.kind],) * channels,
        Tag.SamplesPerPixel: channels,
        Tag.PhotometricInterpretation: int(
            PHOTOMETRIC.RGB if colours == 3 else PHOTOMETRIC.MINISBLACK
        ),
        Tag.Compression: int(COMPRESSION.ADOBE_DEFLATE),
        Tag.Predictor: 2 if predicted else 1,
        Tag.RowsPerStrip: rows,
        Tag.StripByteCounts: lengths,
        # Counted from the end of the tags; Pillow adds their length.
        Tag.StripOffsets: tuple(accumulate(lengths[:-1], initial=0)),
    }
    if channels > colours:
        layout[Tag.ExtraSamples] = (int(extra),) * (channels - colours)
    tags.update(layout)
    return strips
