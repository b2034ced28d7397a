"""The page's Mend: `lacuna restore`, with masks that are drawn rather than read."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from codec.cli.conversion import Work
from codec.cli.holes import Finder, find_hole
from codec.cli.methods import find_method
from codec.cli.planning import PICTURE_FORMATS
from codec.cli.restoration import Masks, Restoration, fill_hole, restore_picture
from codec.files import Picture
from codec.files.formats import PNG, Format, format_of_name, list_suffixes
from codec.files.writing import serialise_picture
from codec.format.header import Box
from codec.ui.messages import File, Filled, Found, Mend, Progress, Recipe, SaveMended, Stroke
from codec.ui.original import MOST_PIXELS, Original, Send, as_argument, produce, quick_png
from codec.ui.strokes import covered_by, draw_masks
from inpainting.arrays import bounding_box

_REMEMBERED_FILLS = 6  # for undo and redo
# A patch starts and ends on this grid, so that its halved copies line up with the picture's.
_GRID = 32
_LARGEST_DRAFT = 0.6  # of the hole; a draft is filled twice
_LINE_FLAGS = ("guides", "barriers", "edges")  # a method takes the guides as one of these


@dataclass(frozen=True)
class _Call:
    """One run of `lacuna restore`."""

    method: str
    options: dict[str, int]
    masks: Masks
    notes: list[str]

    @property
    def settings(self) -> Restoration:
        return Restoration(_finder("file"), self.method, self.options, False, MOST_PIXELS)


class Mender:
    def __init__(self, original: Original, send: Send) -> None:
        self._original, self._send = original, send
        self._find = cache(self._detect)
        self._call_for = lru_cache(1)(self._plan)
        self._fill_for = lru_cache(_REMEMBERED_FILLS)(self._fill)

    def show(self, job: Mend) -> None:
        _format_of(job.suffix)
        for damage in job.outlines:
            found = self._find(damage)
            opaque = np.dstack([found * np.uint8(255)] * 2)
            self._send(Found(damage, int(np.count_nonzero(found))), quick_png(opaque))
        self._send(Progress("Filling"))
        call = self._call_for(job.recipe)
        flags = [word for it in call.masks for word in (f"--{it}", as_argument(self._name_of(it)))]
        flags += ["--method", call.method] if call.method != "auto" else []
        flags += [word for it in call.options.items() for word in ("--set", "{}={}".format(*it))]
        self._send(self._original.command("restore", self._name_of("mended", job.suffix), flags))
        self._send(*self._fill_for(job.recipe))

    def save(self, job: SaveMended) -> None:
        formats = {"picture": _format_of(job.suffix)}
        self._send(Progress("Saving"))
        call = self._call_for(job.recipe)
        masks = {
            role: serialise_picture(Picture(mask * np.uint8(255)), PNG)[0]
            for role, mask in call.masks.items()
        }
        work = Work({"picture": self._original.content, **masks}, formats, None, self._on("Saving"))
        mended, notes = produce(partial(restore_picture, call.settings), work)
        self._send(File(self._name_of("mended", job.suffix), notes), mended)
        for role, content in masks.items() if job.with_masks else ():
            self._send(File(self._name_of(role)), content)

    def _name_of(self, role: str, suffix: str = PNG.suffix) -> str:
        return self._original.output_name(f"-{role}{suffix}")

    def _on(self, doing: str) -> Callable[[float], None]:
        return lambda done: self._send(Progress(doing, done))

    def _plan(self, recipe: Recipe) -> _Call:
        """Strokes that the method cannot use are left out, where the command would refuse them."""
        takes, picture = find_method(recipe.method).options, self._original.picture
        drawn = draw_masks(recipe.marks, (picture.height, picture.width), self._find)
        masks, notes = {"mask": drawn.pop("mask")}, []
        for role, mask in drawn.items():
            flags = _LINE_FLAGS if role == "guides" else (role,)
            if flag := next((it for it in flags if it in takes), None):
                masks[flag] = mask
            else:
                notes.append(f"{recipe.method} has no use for the {role}; auto has")
        options = {"seed": recipe.seed} if recipe.seed and "seed" in takes else {}
        return _Call(recipe.method, options, masks, notes)

    def _detect(self, damage: str) -> np.ndarray:
        self._send(Progress(f"Looking for {damage}"))
        picture, is_lossy = self._original.picture, self._original.source.is_lossy
        return np.logical_or.reduce(find_hole(picture, _finder(damage), None, is_lossy), axis=2)

    def _fill(self, recipe: Recipe) -> tuple[Filled, bytes]:
        call = self._call_for(recipe)
        hole = call.masks["mask"]
        if not hole.any():
            return Filled(None, 0, call.notes), b""
        if (latest := _latest_part(hole, recipe)) is not None:
            self._send(*self._patch(call, latest, is_draft=True))
        return self._patch(call, hole, is_draft=False)

    def _patch(self, call: _Call, part: np.ndarray, is_draft: bool) -> tuple[Filled, bytes]:
        """The fill of `part` of the hole, which borrows nothing from the rest of it."""
        masks = dict(call.masks)
        hole = masks.pop("mask")
        if is_draft:
            masks["ignore"] = hole & ~part
        picture, report = self._original.picture, self._on("Filling")
        filled = fill_hole(picture, part[..., None], masks, call.settings, None, report)
        box = _box_around(part)
        png = self._original.as_png(filled[box.slices])
        return Filled(box, int(np.count_nonzero(hole)), call.notes, is_draft, zlib.crc32(png)), png


def _finder(kind: str) -> Finder:
    return Finder(kind, color=None, tolerance=None, invert=False, dilate=0)


def _format_of(suffix: str) -> Format:
    file_format = format_of_name(f"name{suffix}")
    if file_format not in PICTURE_FORMATS or suffix not in file_format.suffixes.split():
        raise ValueError(f"the output's name must end in one of {list_suffixes()}")
    return file_format


def _latest_part(hole: np.ndarray, recipe: Recipe) -> np.ndarray | None:
    """The holes under the last stroke, if they are worth showing before the others are filled."""
    from scipy import ndimage

    if not isinstance(stroke := recipe.marks[-1], Stroke) or stroke.tool != "brush":
        return None
    box = bounding_box(hole)
    labels, _ = ndimage.label(hole[box], np.ones((3, 3)))
    part = covered_by(stroke, hole.shape)
    part[box] = np.isin(labels, labels[part[box]])
    return part if 0 < np.count_nonzero(part) <= _LARGEST_DRAFT * np.count_nonzero(hole) else None


def _box_around(mask: np.ndarray) -> Box:
    rows, columns = bounding_box(mask, _GRID // 2)
    top, left = rows.start // _GRID * _GRID, columns.start // _GRID * _GRID
    bottom = min(-(-rows.stop // _GRID) * _GRID, mask.shape[0])
    right = min(-(-columns.stop // _GRID) * _GRID, mask.shape[1])
    return Box(*map(int, (left, top, right - left, bottom - top)))
