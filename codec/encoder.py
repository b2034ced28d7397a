"""The encoder: from a picture or frames, and their options, to a file."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from itertools import chain, islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from codec.encoding.analysis.content import least_lossless_size
from codec.encoding.job import Job
from codec.encoding.picture import Picture, finished_header, psnr_of
from codec.encoding.previews import Preview
from codec.encoding.rate_control import Attempt, reach_psnr, reach_size
from codec.format.frames import LONGEST_DURATION, MOST_LOOPS
from codec.format.sections import with_preview, write_file
from codec.options import Options, check_number, checked_image, checked_metadata, is_ordinary

_LOSSLESS_TRIAL_EFFORT = 5


def encode(
    image: np.ndarray,
    *,
    quality: float | None = None,
    effort: int = 5,
    tune: str | None = None,
    size: int | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: float | None = None,
    no_data: float | None = None,
    bands: bool = False,
    alpha_quality: float | None = None,
    inpainting: bool = True,
    remove: float | None = None,
    fast_decode: bool = False,
    preview: bool | None = None,
    tile: int | None = None,
    metadata: Mapping[str, bytes] | None = None,
    threads: int | None = None,
) -> bytes:
    """A `.lac` file of `image`: (H, W) or (H, W, C), of integers up to 32 bits or of floats.

    Give at most one target: `quality` (0 to 100), `size` (bytes), `psnr` (dB), `lossless` or
    `max_error`. Without one, up to four channels of `uint8` or `uint16` get quality 60, and all
    else is lossless. `effort` (1 to 9) trades time for bytes, and `tune` is "visual", "texture" or
    "psnr". The last of two or four channels is alpha, and exact unless `alpha_quality` is given;
    `bands` makes every channel plain data. NaN, infinities and `no_data` come back exactly where
    they were. `inpainting=False` keeps every block; `remove` leaves out that share of them by the
    rule of Liu, Sun and Wu. `fast_decode` spends bytes to open quickly. A picture of over four
    megapixels carries a preview, unless `preview` says otherwise. `metadata` maps names to bytes.
    The file does not depend on `threads`.

    Raises `ValueError` for a picture or options that it cannot take, or a target out of reach.
    """
    options = Options(
        quality=quality, effort=effort, tune=tune, size=size, psnr=psnr, lossless=lossless,
        max_error=max_error, no_data=no_data, bands=bands, alpha_quality=alpha_quality,
        inpainting=inpainting, remove=remove, fast_decode=fast_decode, preview=preview, tile=tile,
        threads=threads,
    )  # fmt: skip
    return encode_picture(Picture(checked_image(image), options), checked_metadata(metadata))


def encode_picture(picture: Picture, metadata: Mapping[str, bytes]) -> bytes:
    """The file of one picture."""
    options = picture.options

    def attempt(job: Job) -> Attempt:
        tiles = picture.encode_tiles(job)
        payloads = [tile.payload for tile in tiles]
        return Attempt(write_file(finished_header(job, tiles), metadata, payloads), psnr_of(tiles))

    def lossless_within(size: int | None) -> bytes | None:
        if size is not None and (options.remove is not None or size < _least_size(picture.samples)):
            return None
        data = attempt(picture.exact_job()).data
        return data if size is None or len(data) <= size else None

    preview = _preview_of(picture)
    data = _meet_target(options, preview, lambda it: attempt(picture.job(it)), lossless_within)
    # A layer has been through this trial by itself.
    is_open = options.bound is None and options.size is None and not picture.header.is_layered
    if is_open and options.effort >= _LOSSLESS_TRIAL_EFFORT:
        data = lossless_within(len(data)) or data
    return with_preview(data, preview.within(len(data)))


def encode_frames(
    frames: Iterable[np.ndarray],
    *,
    durations: float | Iterable[float] | None = None,
    loop: int | None = None,
    metadata: Mapping[str, bytes] | None = None,
    **options: Any,
) -> bytes:
    """A `.lac` file of `frames`, which are read one at a time and may differ in shape and dtype.

    `durations` are in milliseconds: one for all, or one each. `loop` is how often the frames play,
    with 0 for ever. The `options` are those of `encode`; `size` is of the whole file, and every
    frame reaches `psnr`.
    """
    if unknown := sorted(options.keys() - {field.name for field in fields(Options)}):
        raise TypeError(f"encode_frames() got an unexpected keyword argument {unknown[0]!r}")
    return encode_pages(frames, durations, loop, metadata, Options(**options))


def encode_pages(
    frames: Iterable[np.ndarray],
    durations: float | Iterable[float] | None,
    loop: int | None,
    metadata: Mapping[str, bytes] | None,
    chosen: Options,
    adapt: Callable[[int, Options], Options] = lambda _number, options: options,
) -> bytes:
    """As `encode_frames`, where `adapt` gives each frame options of its own, by its number."""
    from codec.encoding.frames.sequence import Sequence

    chosen.check()
    checked_metadata(metadata)
    if loop is not None:
        check_number("loop", loop, Integral, 0, MOST_LOOPS)
    if isinstance(durations, Real | list | tuple | np.ndarray):  # before the work, where possible
        for duration in np.ravel(durations).tolist():
            check_number("a duration", duration, Real, 0, LONGEST_DURATION)
    # Copied, as a generator may fill one array again and again.
    images = (np.array(checked_image(frame), order="C") for frame in frames)
    first = list(islice(images, 2))
    if not first:
        raise ValueError("there are no frames to encode")
    if len(first) == 1 and durations is None and loop is None:
        return encode_picture(Picture(first[0], adapt(0, chosen)), checked_metadata(metadata))
    times: list[float | None] = []

    def first_frame(options: Options) -> Picture:
        return Picture(first[0], adapt(0, options), is_frame=True)

    def attempt(options: Options, quality: float | None = None) -> Attempt:
        start = opening if options is chosen else first_frame(options)
        sequence = Sequence(start, adapt(0, options), quality)
        for number, image in enumerate(replay(), 1):
            sequence.add(image, adapt(number, options))
        times[:] = times or _checked_durations(durations, len(sequence.frames))
        timed = [
            it._replace(duration=time) for it, time in zip(sequence.frames, times, strict=True)
        ]
        count = None if loop is None else int(loop)
        data = write_file(
            timed[0].header, checked_metadata(metadata), sequence.payloads, timed, count
        )
        return Attempt(data, sequence.psnr)

    def lossless_within(size: int | None) -> bytes | None:
        if size is not None and chosen.remove is not None:
            return None
        data = attempt(chosen.without_loss()).data
        return data if size is None or len(data) <= size else None

    opening = first_frame(chosen)
    preview = _preview_of(opening)
    has_passes = chosen.size is not None or chosen.psnr is not None
    with _replayable(chain(first[1:], images), has_passes) as replay:
        data = _meet_target(chosen, preview, lambda it: attempt(chosen, it), lossless_within)
    return with_preview(data, preview.within(len(data)))


def _preview_of(picture: Picture) -> Preview:
    return Preview(picture, lambda small: encode_picture(small, {}))


def _meet_target(
    options: Options,
    preview: Preview,
    code: Callable[[float | None], Attempt],
    lossless_within: Callable[[int | None], bytes | None],
) -> bytes:
    """The file but for its preview."""
    if options.size is not None:
        reserved = preview.room_in(options.size)
        return lossless_within(options.size - reserved) or reach_size(code, options.size, reserved)
    if options.psnr is not None:
        return reach_psnr(code, options.psnr) or lossless_within(None) or b""
    return code(None).data


def _least_size(samples: np.ndarray) -> int:
    return least_lossless_size(samples) if is_ordinary(samples) else 0


def _checked_durations(durations: Any, count: int) -> list[float | None]:
    if durations is None:
        return [None] * count
    times = list(islice(durations, count + 1)) if np.iterable(durations) else [durations] * count
    if len(times) != count:
        given = "more" if len(times) > count else len(times)
        raise ValueError(f"there are {count} frames, but {given} durations")
    for time in times:
        check_number("a duration", time, Real, 0, LONGEST_DURATION)
    return [float(time) for time in times]


@contextmanager
def _replayable(
    images: Iterator[np.ndarray], has_passes: bool
) -> Iterator[Callable[[], Iterator[np.ndarray]]]:
    """A way to go through `images`. For several passes they wait on the disk, not in memory."""
    if not has_passes:
        yield lambda: images
        return
    with tempfile.TemporaryFile() as spool:
        count = 0
        for image in images:
            np.save(spool, image)
            count += 1

        def replay() -> Iterator[np.ndarray]:
            spool.seek(0)
            return (np.load(spool) for _ in range(count))

        yield replay
