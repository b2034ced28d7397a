"""What `lacuna restore` does to one file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import repeat
from typing import Any

import numpy as np

from codec.cli.conversion import Product, Work
from codec.cli.holes import Finder, alpha_channel, as_numbers, find_absent, find_hole
from codec.cli.messages import counted
from codec.files import Picture, PictureError
from codec.files.editing import alone, edited
from codec.files.formats import Format
from codec.files.masks import marked_pixels, unmarked_labels
from codec.files.metadata import stripped
from codec.files.picture import full_scale
from codec.files.reading import read_whole
from codec.files.source import Content, Source
from codec.files.spool import Spool
from codec.files.writing import fit_picture, serialise_picture, stream_picture
from inpainting import inpaint

_WHITE_ON_BLACK = np.uint8(255), np.uint8(0)

Masks = dict[str, np.ndarray]
"""By the name of their flag."""


@dataclass(frozen=True)
class Restoration:
    finder: Finder
    method: str
    options: dict[str, Any]
    strip: bool
    max_pixels: int


def restore_picture(settings: Restoration, work: Work) -> Product:
    content = work.inputs["picture"]
    source = Source(content, settings.max_pixels)
    whole = read_whole(source)
    notes = whole.losses + whole.notes
    if whole.frames and not work.formats["picture"].frames:
        notes.append(whole.frames.all_but_first)
        whole = alone(whole, whole)
    count = whole.frames.count if whole.frames else 1
    mask_files = {
        role: _read_masks(role, data, count, settings.max_pixels, notes)
        for role, data in work.inputs.items()
        if role != "picture"
    }

    mended, drawn, hole_digests = Spool(), Spool(), set()
    filled = area = 0
    for number, frame in enumerate(whole.frames or [whole]):
        masks = {role: _fitting(role, next(it), frame) for role, it in mask_files.items()}
        hole = find_hole(frame, settings.finder, masks.pop("mask", None), source.is_lossy)
        if "ignore" in masks and hole.any():
            hole &= ~masks["ignore"][..., None]
            notes += [] if hole.any() else ["--ignore covers all of the hole"]
        progress = _share_of(work.report_progress, number, count)
        result = edited(frame, fill_hole(frame, hole, masks, settings, work.threads, progress))
        if settings.strip:
            result.metadata = stripped(result.metadata)
        notes += frame.losses + frame.notes + result.notes
        mended.append(result)
        lost = np.asarray(hole.any(axis=2))
        filled, area = filled + int(np.count_nonzero(lost)), area + lost.size
        if "mask" in work.formats:
            drawn.append(Picture(np.where(lost, *_WHITE_ON_BLACK)))
            hole_digests.add((lost.shape, sha256(lost.tobytes()).digest()))

    share = filled / area
    notes += _doubts(share, settings.finder)
    outputs = {
        "picture": _written(mended.joined(whole.frames), work.formats["picture"], notes, content)
    }
    if "mask" in work.formats:
        holes = drawn.joined(whole.frames if len(hole_digests) > 1 else None)
        outputs["mask"] = _written(holes, work.formats["mask"], notes)
    where = f" of {count} frames" if count > 1 else ""
    summary = f"{counted(filled, 'pixel')} ({share:.1%}){where} filled by {settings.method}"
    return Product(outputs, notes, summary, {"filled": filled, "method": settings.method})


def fill_hole(
    picture: Picture,
    hole: np.ndarray,
    masks: Masks,
    settings: Restoration,
    threads: int | None,
    progress: Callable[[float], None],
) -> np.ndarray:
    """Channels that lack the same samples are filled together, so that they stay in step."""
    pixels = as_numbers(picture)
    ignored = find_absent(picture) & ~hole
    if "ignore" in masks:
        ignored |= masks["ignore"][..., None]
    hole, ignored = (np.broadcast_to(mask, pixels.shape) for mask in (hole, ignored))
    groups: dict[bytes, list[int]] = {}
    for channel in range(pixels.shape[2]):
        key = np.packbits([hole[..., channel], ignored[..., channel]]).tobytes()
        groups.setdefault(key, []).append(channel)

    options = settings.options | {role: it for role, it in masks.items() if role != "ignore"}
    filled = np.empty_like(pixels)
    for number, channels in enumerate(groups.values()):
        first = channels[0]
        filled[..., channels] = inpaint(
            pixels if len(groups) == 1 else pixels[..., channels],
            hole[..., first],
            settings.method,
            ignore=ignored[..., first] if ignored[..., first].any() else None,
            threads=threads,
            progress=_share_of(progress, number, len(groups)),
            **options,
        )
    if settings.finder.kind == "alpha" and not settings.finder.invert:
        filled[hole[..., 0], alpha_channel(picture)] = full_scale(pixels)
    _avoid_no_data(replace(picture, pixels=filled), hole)
    return filled.view(picture.pixels.dtype).reshape(picture.pixels.shape)


def _avoid_no_data(picture: Picture, hole: np.ndarray) -> None:
    """A filled sample that happens to be the no-data value takes the next one."""
    if picture.no_data is None:
        return
    pixels, value = picture.pixels, picture.pixels.dtype.type(picture.no_data)
    step = -1 if value > 0 else 1
    beside = np.nextafter(value, step * np.inf) if pixels.dtype.kind == "f" else int(value) + step
    pixels[hole & (pixels == value) & find_absent(picture)] = beside


def _share_of(report: Callable[[float], None], number: int, count: int) -> Callable[[float], None]:
    return lambda done: report((number + done) / count)


def _written(
    picture: Picture, file_format: Format, notes: list[str], like: Content | None = None
) -> bytes | Iterator[bytes]:
    if picture.frames:
        return stream_picture(fit_picture(picture, file_format, notes), file_format)
    data, lost = serialise_picture(picture, file_format, like=like)
    notes += lost
    return data


def _read_masks(
    role: str, content: Content, count: int, max_pixels: int, notes: list[str]
) -> Iterator[np.ndarray]:
    """A mask for each of `count` frames, from a file that holds one for all or one for each."""
    try:
        source = Source(content, max_pixels)
        whole = read_whole(source)
        if whole.frames and count not in (1, whole.frames.count):
            raise PictureError(f"it has {whole.frames.count} frames, and the picture {count}")
        if whole.frames and count == 1:
            notes.append(f"--{role}: only the first of its {whole.frames.count} frames is used")
        for frame in whole.frames or [whole]:
            if not source.is_lossy and (labels := unmarked_labels(frame.pixels)):
                listed = ", ".join(f"{label:g}" for label in labels)
                notes.append(
                    f"--{role} seems to hold labels, and only those above half the highest count;"
                    f" pixels of value {listed} are left out"
                )
            yield from repeat(marked_pixels(frame.pixels), 1 if whole.frames else count)
    except ValueError as error:
        raise PictureError(f"--{role}: {error}") from error


def _fitting(role: str, mask: np.ndarray, picture: Picture) -> np.ndarray:
    height, width = picture.pixels.shape[:2]
    if mask.shape != (height, width):
        raise PictureError(
            f"--{role} is {mask.shape[1]}x{mask.shape[0]}"
            f" but the picture is {width}x{height} as displayed"
        )
    return mask


def _doubts(share: float, finder: Finder) -> list[str]:
    if share == 0:
        cause = "the mask has nothing white" if finder.kind == "file" else "no hole was found"
        return [f"{'the hole is empty' if finder.invert else cause}, so nothing is filled"]
    if share > 0.5 and finder.kind == "file":
        advice = "leave out --invert" if finder.invert else "give --invert"
        return [f"most of the picture ({share:.0%}) is hole; if the mask is backwards, {advice}"]
    return []
