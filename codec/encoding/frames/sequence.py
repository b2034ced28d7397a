"""Frames one after another: which stand alone, and which lean on an earlier one."""

import numpy as np

from codec.encoding.frames.changes import Plan, Reference, encode_changes, plan_changes
from codec.encoding.job import CodedTile, Job
from codec.encoding.layers.tile import measured
from codec.encoding.picture import Picture, finished_header, psnr_of
from codec.format.frames import LONGEST_CHAIN, Frame
from codec.format.header import Box, Header
from codec.format.sections import MAX_TILES
from codec.options import Options
from codec.threads import run_jobs

_WORTH_LEANING = 0.05  # the share of its detail that a frame must take from the one before


class Sequence:
    """The frames so far. It keeps three frames' samples, however many it is given."""

    def __init__(self, first: Picture, options: Options, quality: float | None = None) -> None:
        """`options` are those that the `first` frame was made with."""
        self.options, self.quality = options, quality
        self.frames: list[Frame] = []
        self.payloads: list[bytes] = []
        self.psnr = np.inf  # of the worst frame
        self._key = self._chain = 0
        self._key_samples = np.zeros(0)
        self._last = Reference(self._key_samples, self._key_samples)
        self._append(first, None)

    def add(self, image: np.ndarray, options: Options) -> None:
        # A frame that leans on another has its header, and so its options.
        like = self.frames[-1].header if options == self.options else None
        self.options = options
        self._append(Picture(image, options, is_frame=True, like=like), like)

    def _append(self, picture: Picture, like: Header | None) -> None:
        job, samples = picture.job(self.quality), picture.samples
        if len(self.payloads) + job.header.tile_count > MAX_TILES:
            raise ValueError(f"a file holds {MAX_TILES} tiles at most, in all its frames together")
        tiles, leans_on = None, len(self.frames) - 1
        if like and (like.shape, like.dtype) == (job.header.shape, job.header.dtype):
            tiles = self._lean(samples, self._last, job)
        if tiles is not None and self._chain == LONGEST_CHAIN:
            tiles, leans_on, self._chain = self._restart(job), self._key, 0
        if tiles is None:
            tiles = self._stand_alone(picture, job)
            self.frames.append(Frame(finished_header(job, tiles)))
        else:
            self._chain += 1
            self.frames.append(Frame(self.frames[-1].header, leans_on=leans_on))
        self.payloads += [tile.payload for tile in tiles]
        whole = measured(CodedTile(b"", self._last.shown), samples, job)
        self.psnr = min(self.psnr, psnr_of([whole]))

    def _stand_alone(self, picture: Picture, job: Job) -> list[CodedTile]:
        tiles, shown = picture.encode_tiles(job, keeps_samples=True), np.empty_like(picture.samples)
        for box, tile in zip(job.header.boxes(), tiles, strict=True):
            shown[box.slices] = tile.samples
        self._key, self._chain, self._key_samples = len(self.frames), 0, shown.copy()
        self._last = Reference(
            shown, shown if job.header.max_error == 0 else picture.samples.copy()
        )
        return tiles

    def _restart(self, job: Job) -> list[CodedTile]:
        """The frame just coded, again, on the key frame. Exactly, so that nothing flickers."""
        key = self._key_samples.copy()
        tiles = self._lean(self._last.shown, Reference(key, key), job.exact(), must=True)
        assert tiles is not None
        return tiles

    def _lean(
        self, samples: np.ndarray, before: Reference, job: Job, must: bool = False
    ) -> list[CodedTile] | None:
        """The tiles of a frame that leans on `before`, if that is worth it."""

        def part(box: Box) -> tuple[np.ndarray, Reference]:
            shown = before.shown[box.slices]
            given = shown if before.given is before.shown else before.given[box.slices]
            return samples[box.slices], Reference(shown, given)

        def encode(planned: tuple[Box, Plan | None]) -> CodedTile:
            box, plan = planned
            return CodedTile(b"") if plan is None else encode_changes(*part(box), plan, job)

        boxes = job.header.boxes()
        plans = [(box, plan_changes(*part(box), job)) for box in boxes]
        if not must and not any(_is_worth(plan, samples[box.slices], job) for box, plan in plans):
            return None
        return run_jobs(encode, plans, self.options.threads)


def _is_worth(plan: Plan | None, tile: np.ndarray, job: Job) -> bool:
    if plan is None or 2 * len(plan.rows) * len(plan.columns) < tile[..., 0].size:
        return True
    if job.header.max_error is None:  # whatever rests must not be coded again
        return bool(plan.choices[0].any()) or plan.choices[0].size < tile[..., 0].size
    return plan.taken_detail > _WORTH_LEANING * plan.detail or plan.spares_much(tile)
