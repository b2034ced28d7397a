"""What `lacuna encode` does to one file."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import codec
from codec.cli.conversion import Product, Work
from codec.files import lac
from codec.files.formats import TIFF
from codec.files.metadata import PALETTE_KEYS, pack_number
from codec.files.picture import Picture, PictureError
from codec.files.reading import read_frame, read_whole
from codec.files.samples import fit_for_codec, prefer_16_bits
from codec.files.source import Source
from codec.options import is_ordinary
from codec.summary import Info
from codec.threads import watch

_LOSSY_TARGETS = ("quality", "size", "psnr", "max_error")


@dataclass(frozen=True)
class Packing:
    options: dict[str, Any]
    """The keywords of `codec.encode` that were given."""
    bpp: float | None
    frame: int | None
    strip: bool
    max_pixels: int


def pack_file(settings: Packing, work: Work) -> Product:
    options, notes = dict(settings.options), list[str]()
    source = Source(work.inputs["picture"], settings.max_pixels, bands="bands" in options)
    picture = read_whole(source) if settings.frame is None else read_frame(source, settings.frame)
    if source.format is TIFF and "bands" not in options:
        picture = prefer_16_bits(picture)
    if settings.bpp is not None:
        options["size"] = max(1, int(settings.bpp * _count_pixels(picture) / 8))
    picture = picture.mapped(partial(_prepare, options, notes))
    with watch(work.report_progress if picture.frames is None else lambda _fraction: None):
        picture = picture.reporting(work.report_progress)
        data = lac.encode(picture, strip=settings.strip, threads=work.threads, **options)
    return _describe(data, notes, options)


def _count_pixels(picture: Picture) -> int:
    frames = picture.frames
    if frames and not frames.alike:
        return sum(page.width * page.height for page in frames)
    return picture.width * picture.height * (frames.count if frames else 1)


def _prepare(options: dict[str, Any], notes: list[str], picture: Picture) -> Picture:
    """One frame as it is to be stored. What it lacks is added to `notes`, or is a refusal."""
    if picture.losses and ("lossless" in options or "max_error" in options):
        promise = "--lossless" if "lossless" in options else "--max-error"
        raise PictureError(f"{promise} would lose samples: {'; '.join(picture.losses)}")
    picture = fit_for_codec(picture)
    metadata, said = dict(picture.metadata), picture.losses + picture.notes
    if "palette" in metadata and not _is_exact(picture, options):
        metadata = {key: value for key, value in metadata.items() if key not in PALETTE_KEYS}
        said.append("not kept: the palette and its indices, which need --lossless")
    if "no_data" in options and metadata.keys() & {"no-data", "geotiff"}:
        metadata["no-data"] = pack_number(options["no_data"])
        declared, given = picture.no_data, replace(picture, metadata=metadata).no_data
        if declared is not None and repr(declared) != repr(given):  # which takes NaN for NaN
            said.append(f"--no-data replaces the file's own value of {declared:g}")
    notes += [line for line in said if line not in notes]
    return replace(picture, metadata=metadata)


def _is_exact(picture: Picture, options: dict[str, Any]) -> bool:
    if "lossless" in options or options.get("max_error") == 0:
        return True
    return not (is_ordinary(picture.pixels) or options.keys() & _LOSSY_TARGETS)


def _describe(data: bytes, notes: list[str], options: dict[str, Any]) -> Product:
    found = codec.info(data)
    rate = 8 * len(data) / sum(shape[0] * shape[1] for shape in found.shapes)
    summary = f"{found.frames:,} frames, " * (found.frames > 1)
    summary += f"{len(data):,} bytes, {rate:.3f} bits per pixel"
    summary += f", {found.removed:.0%} left out" if found.removed >= 0.005 else ""
    facts = {
        "width": found.width,
        "height": found.height,
        "frames": found.frames,
        "bpp": rate,
        "removed": found.removed,
    }
    hints = [] if "alpha_quality" in options else _doubt_exact_alpha(found, len(data))
    return Product({"picture": data}, notes, summary, facts, hints)


def _doubt_exact_alpha(found: Info, size: int) -> list[str]:
    share = found.sections.get("alpha", 0) / size
    if found.max_error is not None or share <= 0.5:
        return []
    return [f"exact alpha is {share:.0%} of the file; --alpha-quality 60 lets it be lossy"]
