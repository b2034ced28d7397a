"""TIFF: which pictures a file holds, and where. Each is read when its turn comes."""

import contextlib
import logging
import math
import re
from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import tifffile

from codec.files import ifd, stacks, tiff_metadata, tiff_samples
from codec.files.pages import inherited
from codec.files.picture import Frames, Picture, PictureError
from codec.files.source import Source
from codec.files.tags import Tag
from codec.files.tiff_writing import write_pages

# GDAL puts a length around each tile, Pillow a header before each page, and tifffile spare values.
_SLACK = 24
_GDAL_HINTS = re.compile(rb"GDAL_STRUCTURAL_METADATA_SIZE=(\d+) bytes\n")
_UNNAMED_AXES = set("QIYXS")

# What tifffile cannot read it raises; the rest of its log is remarks.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


class _Page(NamedTuple):
    path: tuple[int, ...]
    """Its place in the file's chain, and then among each page's sub-directories."""
    width: int
    height: int
    is_reduced: bool
    samples: tuple[object, ...]
    """Equal for pages that give the same channels and type."""
    planes: int
    """The pictures that this one directory stands for."""


def read(source: Source) -> Picture:
    source.slack = _SLACK
    with source.open() as stream, tifffile.TiffFile(stream) as file:
        if not file.pages:
            raise PictureError("the TIFF file is cut short or holds no picture")
        first = file.pages.first
        if file.is_dng or (first.is_reduced and first.subifds):
            raise PictureError("camera raw files cannot be read; develop the picture first")
        pages = _without_overviews(_survey(file, source), source, keep_chain=file.is_ome)
        count = sum(page.planes for page in pages)
        shape = _read_shape(file, count)
    read_pages = partial(_read_pages, source, pages, shape)
    with contextlib.closing(read_pages()) as pictures:
        picture = next(pictures)
    if count > 1:
        alike = len({(page.width, page.height, page.samples) for page in pages}) == 1
        picture.frames = Frames(count, read_pages, paged=True, alike=alike)
    return picture


def write(picture: Picture) -> bytes:
    return b"".join(write_pages(picture))


write_frames = write_pages


def _survey(file: tifffile.TiffFile, source: Source) -> list[_Page]:
    """List the pages, and account for all that their directories point to."""
    with source.open() as stream:
        structure = ifd.Structure(stream, source.claim)

        def visit(page: tifffile.TiffPage, path: tuple[int, ...]) -> Iterator[_Page]:
            tiff_metadata.name_the_rest(structure.directory(page.offset), source)
            planes = _claim_samples(page, file, source)
            kind = (page.photometric, page.samplesperpixel, page.dtype)
            yield _Page(path, page.imagewidth, page.imagelength, page.is_reduced, kind, planes)
            for number, inner in enumerate(page.pages or () if len(path) == 1 else ()):
                yield from visit(inner.aspage(), (*path, number))

        pages = [it for n in range(len(file.pages)) for it in visit(_find(file, (n,)), (n,))]
        _, following = structure.link(file.pages[-1].offset)
    if following and all(following != page.offset for page in file.pages):
        source.lose(f"what follows page {len(file.pages)}, where the file is cut or damaged")
    for tag in structure.damaged:
        source.leave(f"the damaged tag {tag}")
    for tag, field in structure.repeated:
        if not (tag == Tag.DESCRIPTION and stacks.says_only_the_shape(field.text)):
            source.leave(f"a second value of tag {tag}")
    start = len(structure.layout.header(0))
    if hints := _GDAL_HINTS.match(source.read(start, 64)):
        source.claim(start, hints.end() + int(hints[1]))
    _find_unlisted_planes(file.pages.first, source)
    _claim_old_directories(pages, source)
    return pages


def _claim_samples(page: tifffile.TiffPage, file: tifffile.TiffFile, source: Source) -> int:
    """Returns the number of planes that the page has."""
    spans = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if not spans or max(map(sum, spans)) > source.size:
        raise PictureError("the TIFF file is cut short")
    for start, length in spans:
        source.claim(start, length)
    source.claim(
        page.tags.valueof(ifd.THUMBNAIL_START, 0), page.tags.valueof(ifd.THUMBNAIL_LENGTH, 0)
    )
    planes = _count_planes(file) if len(file.pages) == 1 and not page.is_subifd else 1
    if planes == 1:
        return page.imagedepth
    if not page.is_final or page.imagedepth > 1:
        source.lose(f"{planes - 1} of {planes} planes, which are stored in an unknown way")
        return page.imagedepth
    if page.dataoffsets[0] + planes * page.nbytes > source.size:
        raise PictureError(f"the TIFF file is cut short of its {planes} planes")
    source.claim(page.dataoffsets[0], planes * page.nbytes)
    return planes


def _count_planes(file: tifffile.TiffFile) -> int:
    """MetaMorph, ImageJ and tifffile may lay more planes behind the one that a directory lists."""
    page = file.pages.first
    if page.is_stk:
        return page.tags["UIC2tag"].count
    if file.is_imagej:
        stated = (file.imagej_metadata or {}).get("images", 1)
        return 1 if stated == page.samplesperpixel and page.planarconfig > 1 else max(stated, 1)
    if '"truncated": true' in (page.shaped_description or ""):
        return max(file.series[0].size // page.size, 1)
    return 1


def _find_unlisted_planes(page: tifffile.TiffPage, source: Source) -> None:
    """Whole planes that follow the first, and that nothing points to, are samples all the same."""
    end = page.dataoffsets[-1] + page.databytecounts[-1]
    for start, length in list(source.unclaimed()):
        if page.is_final and start == end and length % page.nbytes == 0:
            source.lose(f"{length // page.nbytes} more planes that no directory lists")
            source.claim(start, length)


def _claim_old_directories(pages: list[_Page], source: Source) -> None:
    """To change a tag, libtiff writes the whole directory anew and leaves the old one behind.

    Samples that only an old one points to stay unclaimed.
    """
    sizes = {(page.width, page.height) for page in pages}
    spans: list[tuple[int, int]] = []
    with source.open() as stream:
        structure = ifd.Structure(stream, lambda start, length: spans.append((start, length)))
        for start, _ in list(source.unclaimed()):
            spans.clear()
            with contextlib.suppress(ValueError, KeyError):
                tags = structure.directory(start + start % 2)
                if (tags[Tag.WIDTH].first, tags[Tag.HEIGHT].first) in sizes:
                    for span in spans:
                        source.claim(*span)


def _without_overviews(pages: list[_Page], source: Source, keep_chain: bool) -> list[_Page]:
    """Leave out the smaller copies of other pages. OME's description counts those of the chain."""
    sizes = {(page.width, page.height) for page in pages if not page.is_reduced}

    def is_overview(page: _Page) -> bool:
        return (page.is_reduced and not (keep_chain and len(page.path) == 1)) and any(
            page.width * page.height <= width * height
            and abs(page.width * height - page.height * width) <= 2 * (width + height)
            for width, height in sizes
        )

    kept = [page for page in pages if not is_overview(page)]
    if len(kept) < len(pages):
        source.leave("the smaller copies of the picture")
    return kept


def _read_shape(file: tifffile.TiffFile, count: int) -> bytes:
    """The array that the pages make, if there is more to say of it than their number."""
    page = file.pages.first
    names_other_files = len(set(re.findall('FileName="[^"]*', page.description))) > 1
    if names_other_files or (count == 1 and not page.is_shaped):
        return b""
    try:
        series = file.series[0]
    except Exception:  # tifffile has no single exception for a description that is wrong.
        return b""
    shape, axes = series.shape, series.axes if set(series.axes) - _UNNAMED_AXES else ""
    is_plain = shape == (*[count] * (count > 1), *page.shape) and not axes
    is_of_all = math.prod(shape) == count * page.size // page.imagedepth
    return stacks.pack_shape(shape, axes) if is_of_all and not is_plain else b""


def _find(file: tifffile.TiffFile, path: tuple[int, ...]) -> tifffile.TiffPage:
    page = file.pages[path[0]].aspage()
    return page.pages[path[1]].aspage() if page.pages and path[1:] else page


def _read_pages(source: Source, pages: list[_Page], shape: bytes) -> Generator[Picture, None, None]:
    with source.open() as stream, tifffile.TiffFile(stream) as file:
        for listed in pages:
            page = _find(file, listed.path)
            source.check_size(
                page.imagewidth, page.imagelength * page.imagedepth, page.samplesperpixel
            )
            structure = ifd.Structure(stream)
            tags = structure.directory(page.offset)
            metadata = tiff_metadata.from_tags(tags, structure.layout.order) | {"shape": shape}
            for samples in tiff_samples.read_planes(page, listed.planes, source):
                yield tiff_samples.interpret(samples, page, metadata)
                metadata, shape = inherited(metadata), b""
