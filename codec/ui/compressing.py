"""The page's Compress: `lacuna encode`, and what its file looks like."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import codec
from codec.cli.conversion import Work
from codec.cli.holes import alpha_channel, find_absent
from codec.cli.packing import Packing, pack_file
from codec.files import Picture, PictureError, lac
from codec.files.formats import LACUNA
from codec.files.picture import full_scale
from codec.files.samples import fit_for_codec
from codec.format.header import Box
from codec.format.sections import OPTIONAL_SECTIONS
from codec.threads import watch
from codec.ui.avif import FIRST_QUALITY, avif_of_size, why_no_avif
from codec.ui.messages import Coded, Coding, Compress, File, Overlay, Progress, Side
from codec.ui.original import MOST_PIXELS, Original, Send, produce, quick_png

_REMEMBERED_FILES = 2
LARGE = 1 << 20  # pixels, above which the part in view is worth a draft
_LARGEST_DRAFT = 1 << 21
_MIDDLE = 768, 512  # the draft of a view that is larger than that, and shows no detail anyway
_GRID = 64  # a draft starts on it, so that its blocks lie where the whole picture's will
_DRAFT_TILE = 512  # small enough to keep several cores busy
_ROWS_AT_ONCE = 256


class _Trial(NamedTuple):
    """A part of the picture, or all of it, after the codec."""

    box: Box
    data: bytes
    decoded: np.ndarray
    is_draft: bool
    notes: list[str]


class Compressor:
    def __init__(self, original: Original, send: Send) -> None:
        self._original, self._send = original, send
        self._files: dict[Coding, _Trial] = {}
        self._avif_quality = FIRST_QUALITY  # the last match is a good place to start the next

    def show(self, job: Compress) -> None:
        options, name = _options(job.coding), self._original.output_name(LACUNA.suffix)
        self._send(self._original.command("encode", name, _as_flags(options)))
        if job.coding not in self._files:
            if job.view and (part := part_to_draft(Box(*job.view), self._original.whole)):
                self._show(self._draft(part, options), job)
            self._files[job.coding] = self._pack(options)
            if len(self._files) > _REMEMBERED_FILES:
                del self._files[next(iter(self._files))]
        trial = self._files[job.coding]
        self._send(File(name, trial.notes), trial.data)
        self._show(trial, job)

    def _on(self, doing: str) -> Callable[[float], None]:
        self._send(Progress(doing))
        return lambda done: self._send(Progress(doing, done))

    def _draft(self, box: Box, options: dict[str, int | str]) -> _Trial:
        part = fit_for_codec(self._part(box))
        with watch(self._on("Coding the part in view")):
            data = lac.encode(part, strip=True, tile=_DRAFT_TILE, preview=False, **options)
        return _Trial(box, data, codec.decode(data), True, [])

    def _pack(self, options: dict[str, int | str]) -> _Trial:
        work = Work(
            {"picture": self._original.content}, {"picture": LACUNA}, None, self._on("Coding")
        )
        settings = Packing(options, bpp=None, frame=None, strip=False, max_pixels=MOST_PIXELS)
        data, notes = produce(partial(pack_file, settings), work)
        with watch(self._on("Decoding")):
            return _Trial(self._original.whole, data, codec.decode(data), False, notes)

    def _part(self, box: Box) -> Picture:
        picture = self._original.picture
        return Picture(picture.pixels[box.slices], picture.metadata)

    def _show(self, trial: _Trial, job: Compress) -> None:
        found, part = codec.info(trial.data), self._part(trial.box)
        pixels = sum(shape[0] * shape[1] for shape in found.shapes)

        def show_coded(layer: Side, size: int, decoded: np.ndarray, left_out: float) -> None:
            figures = size, 8 * size / pixels, psnr(part, decoded), left_out
            event = Coded(layer, trial.box, trial.is_draft, *figures)
            self._send(event, self._original.as_png(decoded))

        if "result" in job.layers:
            show_coded("result", len(trial.data), trial.decoded, found.removed)
        if "overlay" in job.layers:
            from codec.encoding.analysis.overlay import LEGEND, draw_block_map

            self._send(Progress("Drawing the overlay"))
            drawing = draw_block_map(trial.data, self._original.levels(trial.decoded))
            self._send(Overlay(trial.box, trial.is_draft, LEGEND), quick_png(drawing))
        if "avif" in job.layers:
            if cause := why_no_avif(self._original.picture):
                raise PictureError(cause)
            # The metadata and the preview count for both files alike.
            extras = sum(found.sections.get(name, 0) for name in OPTIONAL_SECTIONS.values())
            report = partial(self._send, Progress("Matching its size with AVIF"))
            size, for_psnr = len(trial.data) - extras, job.coding.tune == "psnr"
            match = avif_of_size(part.pixels, size, for_psnr, self._avif_quality, report)
            self._avif_quality = match.quality
            show_coded("avif", match.size + extras, match.decoded, 0)


def _options(coding: Coding) -> dict[str, int | str]:
    """The flags of the command, by their names."""
    options: dict[str, int | str] = {"lossless": True}
    if not coding.lossless:
        options = {"quality": coding.quality} | ({"tune": coding.tune} if coding.tune else {})
    return options | ({"effort": coding.effort} if coding.effort != Coding().effort else {})


def _as_flags(options: dict[str, int | str]) -> list[str]:
    words = (word for name, value in options.items() for word in (f"--{name}", value))
    return [str(word) for word in words if word is not True]


def part_to_draft(view: Box, whole: Box) -> Box | None:
    """What to code before the whole picture, if that is large and this is much less."""
    area = whole.width * whole.height
    if area <= LARGE:
        return None
    part = _on_grid(view, whole)
    if part.width * part.height > min(_LARGEST_DRAFT, area // 2):
        width, height = map(min, (part.width, part.height), _MIDDLE)
        x, y = part.x + (part.width - width) // 2, part.y + (part.height - height) // 2
        part = _on_grid(Box(x, y, width, height), whole)
    return part if part.width > 0 and part.height > 0 else None


def _on_grid(box: Box, whole: Box) -> Box:
    x, y = box.x // _GRID * _GRID, box.y // _GRID * _GRID
    right = min(-(-(box.x + box.width) // _GRID) * _GRID, whole.width)
    bottom = min(-(-(box.y + box.height) // _GRID) * _GRID, whole.height)
    return Box(x, y, max(right - x, 0), max(bottom - y, 0))


def psnr(original: Picture, decoded: np.ndarray) -> float | None:
    """Over the colour samples that hold a value; None if they are all exact.

    The peak is white for 8 and 16 bits, and otherwise the range of the data, as for `--psnr`.
    """
    colours = np.s_[..., : alpha_channel(original)]
    before, after = np.atleast_3d(original.pixels)[colours], np.atleast_3d(decoded)[colours]
    counts = np.broadcast_to(~find_absent(original)[colours], before.shape)
    if not counts.any():
        return None
    if before.dtype in (np.uint8, np.uint16):
        peak = full_scale(before)
    else:
        values = before[counts]
        peak = min(float(values.max()) - float(values.min()), 1e308) or 1
    error = 0.0
    for top in range(0, len(before), _ROWS_AT_ONCE):
        rows = np.s_[top : top + _ROWS_AT_ONCE]
        difference = np.subtract(before[rows][counts[rows]], after[rows][counts[rows]], dtype=float)
        error += float(np.square(difference / peak).sum())
    return -10 * math.log10(error / np.count_nonzero(counts)) if error else None
