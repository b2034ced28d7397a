"""The public functions. They check and convert once, so each method sees one kind of array."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpainting.arrays import Box, Mask, bounding_box
from inpainting.catalog import METHODS, Method
from inpainting.options import as_mask
from inpainting.progress import Listener, report, reporting_to, stage

# Pixels sampled to learn the whole picture's range, which gives contrast options their scale.
RANGE_SAMPLES = 4096


def inpaint(
    image: ArrayLike,
    hole: ArrayLike,
    method: str = "auto",
    *,
    progress: Listener | None = None,
    **options: Any,
) -> NDArray[Any]:
    """Return a copy of `image` with its hole filled.

    `image` is (H, W) or (H, W, C), of any integer or float type and any range. `hole` is (H, W),
    true or non-zero where pixels are to be filled; what lies there is ignored. `method` is a key
    of `METHODS`, whose entry lists the `options`. `progress` is called with the fraction done.

    Known pixels come back unchanged unless `denoise` is set, and the fill stays within each
    channel's known range. Bad input raises ValueError.

    >>> ramp = np.tile(np.arange(0, 50, 10, dtype=np.uint8), (3, 1))
    >>> inpaint(ramp, ramp == 20, "harmonic")[0].tolist()
    [0, 10, 20, 30, 40]
    """
    picture = as_picture(image)
    mask = as_mask(hole, picture.shape, "hole")
    chosen = _find_method(method)
    options = _check_options(chosen, options, mask)
    if mask.all():
        raise ValueError("the hole covers the whole picture, which leaves nothing to fill it from")
    if picture.dtype.kind == "f" and not _is_finite_outside(picture, mask):
        raise ValueError("the picture has NaN or infinite values outside the hole; add them to it")

    result = np.array(picture, order="C")
    with reporting_to(progress):
        report(0)
        jobs = _plan(mask, chosen, options)
        done = np.cumsum([0] + [np.count_nonzero(owned) for _, owned in jobs])
        for (box, owned), start, stop in zip(jobs, done, done[1:], strict=False):
            with stage(start / done[-1], stop / done[-1]):
                where = np.divmod(np.flatnonzero(owned), owned.shape[1])
                result[box][where] = _fill_window(picture, mask, box, where, chosen, options)
        report(1)
    return result.reshape(np.shape(image))


def grow_texture(
    sample: ArrayLike, shape: tuple[int, int], method: str = "quilting", **options: Any
) -> NDArray[Any]:
    """Return a texture of `shape` (height, width) that continues `sample` from its top left.

    The texture methods are `quilting`, `efros-leung` and `heeger-bergen`; the result has the
    sample's dtype and channels.
    """
    height, width = as_picture(sample).shape[:2]
    if np.shape(shape) != (2,) or not all(isinstance(n, Integral) and n > 0 for n in shape):
        raise ValueError(f"shape must be a positive (height, width), not {shape!r}")
    sample = np.asarray(sample)
    size = max(shape[0], height), max(shape[1], width)
    canvas, hole = np.zeros(size + sample.shape[2:], sample.dtype), np.ones(size, bool)
    canvas[:height, :width], hole[:height, :width] = sample, False
    if "source" in _find_method(method).options:
        options = {"source": ~hole, **options}
    return np.ascontiguousarray(inpaint(canvas, hole, method, **options)[: shape[0], : shape[1]])


def as_picture(image: ArrayLike) -> NDArray[Any]:
    """A checked (H, W, C) view of `image`."""
    picture = np.asarray(image)
    if picture.dtype.kind not in "uif":
        raise ValueError(f"the picture must hold integers or floats, not {picture.dtype}")
    if picture.ndim not in (2, 3) or picture.size == 0:
        raise ValueError(f"the picture must be (H, W) or (H, W, C), not of shape {picture.shape}")
    return np.atleast_3d(picture)


def _find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ValueError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]


def _check_options(method: Method, options: dict[str, Any], hole: Mask) -> dict[str, Any]:
    checked = {}
    for name, value in options.items():
        if name not in method.options:
            taken = ", ".join(method.options) or "none"
            raise ValueError(f"method {method.name} has no option {name!r}; it takes {taken}")
        checked[name] = method.options[name].check(value, hole.shape)
    if checked.get("source") is not None and not (checked["source"] & ~hole).any():
        raise ValueError("source holds no pixel outside the hole")
    return checked


def _is_finite_outside(picture: NDArray[Any], hole: Mask) -> bool:
    finite = np.isfinite(picture)
    return bool(finite.all() or (finite | hole[..., None]).all())


def _plan(hole: Mask, method: Method, options: dict[str, Any]) -> list[tuple[Box, Mask]]:
    """The boxes to work in, each with the pixels to take from its result."""
    from inpainting.windows import FAR_MARGIN, windows_around  # scipy is slow to import

    if options.get("denoise"):
        return [(np.s_[:, :], np.ones_like(hole))]
    if not hole.any():
        return []
    if options.get("source") is not None:
        box = bounding_box(hole | options["source"], FAR_MARGIN)
        return [(box, hole[box])]
    return list(windows_around(hole, method.copies))


def _fill_window(
    picture: NDArray[Any],
    hole: Mask,
    box: Box,
    where: tuple[NDArray[Any], ...],
    method: Method,
    options: dict[str, Any],
) -> NDArray[Any]:
    """Run the method on one box, scaled to 0..1, and return the values at `where`."""
    gap = np.array(hole[box])
    missing = np.flatnonzero(gap)
    values = np.array(picture[box], order="C").reshape(gap.size, -1)
    values[missing] = values[np.argmin(gap)]
    lows = np.array([channel.min() for channel in values.T])
    highs = np.array([channel.max() for channel in values.T])
    if (lows == highs).all():
        return lows

    low, high = _sampled_range(picture, hole, float(lows.min()), float(highs.max()))
    # Halves, because the full range of float64 does not fit in a float64.
    half_range = max(high / 2 - low / 2, np.finfo(float).tiny)
    exact = np.float32 if values.dtype.itemsize <= 2 else np.float64
    unit = np.multiply(values, 0.5, dtype=exact)
    unit -= low / 2
    unit /= half_range
    unit[missing] = 0
    cropped = {
        name: np.array(value[box]) if isinstance(value, np.ndarray) else value
        for name, value in options.items()
    }
    window = unit.astype(np.float32, copy=False).reshape(*gap.shape, -1)
    filled = method.function(window, gap, **cropped)[where].astype(np.float64).clip(0, 1)
    filled = 2 * (filled * half_range + low / 2)
    if picture.dtype.kind != "f":
        filled = np.rint(filled)
    return np.clip(filled, lows, highs)


def _sampled_range(
    picture: NDArray[Any], hole: Mask, low: float, high: float
) -> tuple[float, float]:
    """`low` and `high`, widened to take in a sparse sample of all the known pixels."""
    step = math.isqrt(hole.size // RANGE_SAMPLES) + 1
    sample = picture[::step, ::step][~hole[::step, ::step]].astype(np.float64)
    return float(sample.min(initial=low)), float(sample.max(initial=high))
