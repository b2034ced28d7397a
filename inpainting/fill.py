"""The public functions. They check and convert once, so each method sees one kind of array."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpainting.arrays import Box, Mask, Picture, bounding_box
from inpainting.catalog import METHODS, Method
from inpainting.options import as_mask
from inpainting.parallel import using_threads
from inpainting.progress import Listener, report, reporting_to, stage
from inpainting.scaling import scale_of


def inpaint(
    image: ArrayLike,
    hole: ArrayLike,
    method: str = "auto",
    *,
    ignore: ArrayLike | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
    **options: Any,
) -> NDArray[Any]:
    """Return a copy of `image` with its hole filled.

    `image` is (H, W) or (H, W, C), of any integer or float type and any range. `hole` is (H, W),
    true or non-zero where pixels are to be filled; what lies there does not matter. `ignore` is a
    mask of pixels that are neither filled nor borrowed from, even where `hole` covers them.
    `method` is a key of `METHODS`, whose entry lists the `options`. `threads` defaults to every
    core, and the result does not depend on it. `progress` is called with the fraction done.

    Known pixels come back unchanged unless `denoise` is set, and the fill stays within each
    channel's known range. Bad input raises ValueError.

    >>> ramp = np.tile(np.arange(0, 50, 10, dtype=np.uint8), (3, 1))
    >>> inpaint(ramp, ramp == 20, "harmonic")[0].tolist()
    [0, 10, 20, 30, 40]
    """
    picture = as_picture(image)
    mask = as_mask(hole, picture.shape, "hole")
    unknown = mask
    if ignore is not None:
        ignored = as_mask(ignore, picture.shape, "ignore")
        mask, unknown = mask & ~ignored, mask | ignored
    chosen = _find_method(method)
    options = _check_options(chosen, options, unknown)
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise ValueError(f"threads must be a whole number from 1, not {threads!r}")
    _check_known(picture, mask, unknown)

    result = np.array(picture, order="C")
    with reporting_to(progress), using_threads(threads):
        report(0)
        jobs = _plan(mask, unknown, chosen, options)
        done = np.cumsum([0] + [np.count_nonzero(owned) for _, owned in jobs])
        for (box, owned), start, stop in zip(jobs, done, done[1:], strict=False):
            with stage(start / done[-1], stop / done[-1]):
                scale = scale_of(picture, unknown, box)
                if (scale.lows == scale.highs).all():
                    result[box][owned] = scale.lows
                    continue
                window = scale.to_unit(picture[box], unknown[box])
                filled = _run(chosen, options, window, mask, unknown, box)
                scale.store(filled, owned, result[box])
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


def _check_options(method: Method, options: dict[str, Any], unknown: Mask) -> dict[str, Any]:
    checked = {}
    for name, value in options.items():
        if name not in method.options:
            taken = ", ".join(method.options) or "none"
            raise ValueError(f"method {method.name} has no option {name!r}; it takes {taken}")
        checked[name] = method.options[name].check(value, unknown.shape)
    if checked.get("source") is not None and not (checked["source"] & ~unknown).any():
        raise ValueError("source holds no pixel outside the hole and what is ignored")
    return checked


def _check_known(picture: NDArray[Any], hole: Mask, unknown: Mask) -> None:
    if unknown.all() and hole.any():
        covers = "the hole covers" if hole.all() else "the hole and what is ignored cover"
        raise ValueError(f"{covers} the whole picture, which leaves nothing to fill it from")
    if picture.dtype.kind == "f":
        finite = np.isfinite(picture)
        if not (finite.all() or (finite | unknown[..., None]).all()):
            raise ValueError(
                "the picture has NaN or infinite values outside the hole;"
                " add them to it, or to `ignore`"
            )


def _plan(
    hole: Mask, unknown: Mask, method: Method, options: dict[str, Any]
) -> list[tuple[Box, Mask]]:
    """The boxes to work in, each with the pixels to take from its result."""
    from inpainting.windows import FAR_MARGIN, windows_around  # scipy is slow to import

    if options.get("denoise") and not unknown.all():
        return [(np.s_[:, :], hole | ~unknown)]
    if not hole.any():
        return []
    if options.get("source") is not None:
        box = bounding_box(hole | options["source"], FAR_MARGIN)
        return [(box, hole[box])]
    return list(windows_around(hole, method.copies, unknown))


def _run(
    method: Method, options: dict[str, Any], window: Picture, hole: Mask, unknown: Mask, box: Box
) -> Picture:
    """A method that cannot leave pixels aside fills the ignored ones too, for nothing."""
    cropped = {
        name: np.array(value[box]) if isinstance(value, np.ndarray) else value
        for name, value in options.items()
    }
    if method.ignores and unknown is not hole:
        return method.function(window, np.array(hole[box]), unknown[box] & ~hole[box], **cropped)
    return method.function(window, np.array(unknown[box]), **cropped)
