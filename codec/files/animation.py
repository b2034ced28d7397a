"""What the writers of animations share."""

import numpy as np

from codec.files.picture import Frames, Picture
from codec.format.header import Box

_STACK_DURATION = 100  # milliseconds, for frames that have none


def durations_of(frames: Frames) -> list[float]:
    return list(frames.durations or [_STACK_DURATION] * frames.count)


def count_plays(frames: Frames) -> int:
    """The loop count for a format that must state one. An animation without one plays once."""
    if frames.loop is None:
        return 0 if frames.durations is None else 1
    return frames.loop


def whole_ticks(picture: Picture, tick: int, most: int, name: str, least: int = 0) -> list[int]:
    """Durations in ticks of so many milliseconds, rounded so that the errors do not add up."""
    assert picture.frames
    durations = np.array(durations_of(picture.frames), float)
    ticks = np.diff(np.round(durations.cumsum() / tick), prepend=0).clip(least, most)
    if not np.allclose(ticks * tick, durations):
        limit = f", up to {most * tick:,} ms" if ticks.max() == most else ""
        picture.notes.append(f"{name} counts time in steps of {tick} ms{limit}, so it is rounded")
    return [int(each) for each in ticks]


def fit_loop(picture: Picture, count: int, most: int, name: str) -> int:
    if count > most:
        picture.notes.append(f"{name} cannot loop {count:,} times, so it loops {most:,} times")
    return min(count, most)


def changes(pixels: np.ndarray, before: np.ndarray | None) -> np.ndarray:
    """True at each pixel that differs from the frame before, if there is one."""
    if before is None:
        return np.ones(pixels.shape[:2], bool)
    return np.asarray(np.atleast_3d(pixels != before).any(axis=2))


def box_around(marked: np.ndarray, grid: int = 1) -> Box:
    """The smallest box, of a pixel at least, that holds the marks and starts on the `grid`."""
    rows, columns = (np.flatnonzero(marked.any(axis=axis)).tolist() or [0] for axis in (1, 0))
    x, y = columns[0] // grid * grid, rows[0] // grid * grid
    return Box(x, y, columns[-1] + 1 - x, rows[-1] + 1 - y)
