"""Our inpainting methods and their peers, behind one call."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from skimage.restoration import inpaint_biharmonic

import inpainting
from eval.errors import EvalError, Unsupported
from eval.fingerprints import package_digest, source_digest

_RADIUS = 3  # of OpenCV's Telea and Navier-Stokes, as in its own examples


class Method(NamedTuple):
    fill: Callable[[np.ndarray, np.ndarray], np.ndarray]
    version: Callable[[], str]


def _opencv() -> ModuleType:
    try:
        import cv2
    except ImportError as error:
        raise Unsupported("OpenCV is not installed") from error
    cv2.setNumThreads(1)
    return cv2


def _opencv_photo(algorithm: str, image: np.ndarray, hole: np.ndarray) -> np.ndarray:
    cv2 = _opencv()
    return cv2.inpaint(image, hole.astype(np.uint8), _RADIUS, getattr(cv2, algorithm))


def _opencv_xphoto(algorithm: str, image: np.ndarray, hole: np.ndarray) -> np.ndarray:
    cv2 = _opencv()
    if not hasattr(cv2, "xphoto"):
        raise Unsupported("this OpenCV lacks the contrib modules")
    # Each in the colour space that OpenCV's manual asks for.
    space = "Lab" if algorithm == "INPAINT_SHIFTMAP" else "BGR"
    colour = image.ndim == 3
    source = cv2.cvtColor(image, getattr(cv2, f"COLOR_RGB2{space}")) if colour else image
    filled, known = np.zeros_like(source), np.where(hole, 0, 255).astype(np.uint8)
    try:
        cv2.xphoto.inpaint(source, known, filled, getattr(cv2.xphoto, algorithm))
    except cv2.error as error:
        raise Unsupported(error.err) from error
    if colour:
        filled = cv2.cvtColor(filled, getattr(cv2, f"COLOR_{space}2RGB"))
    filled[~hole] = image[~hole]
    return filled


def _gmic() -> ModuleType:
    try:
        import gmic
    except ImportError as error:
        raise Unsupported("G'MIC is not installed") from error
    return gmic


@contextmanager
def _without_stderr() -> Iterator[None]:
    with open(os.devnull, "wb") as nowhere, open(os.dup(2), "wb") as stderr:
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(stderr.fileno(), 2)


def _gmic_matchpatch(image: np.ndarray, hole: np.ndarray) -> np.ndarray:
    gmic = _gmic()
    layers = [gmic.Image.from_yxc(np.atleast_3d(it).astype(np.float32)) for it in (image, hole)]
    with _without_stderr():  # it reports each scale at any verbosity
        result = gmic.run("srand 0 inpaint_matchpatch[0] [1]", gmic.ImageList(layers))
    filled = result[0].to_numpy()[:, :, 0].swapaxes(0, 1).reshape(image.shape)
    filled = np.rint(filled).clip(0, 255).astype(np.uint8)
    filled[~hole] = image[~hole]
    return filled


def _skimage_biharmonic(image: np.ndarray, hole: np.ndarray) -> np.ndarray:
    filled = inpaint_biharmonic(image, hole, channel_axis=-1 if image.ndim == 3 else None)
    return np.rint(255 * filled).astype(np.uint8)


def _opencv_method(function: Callable[..., np.ndarray], algorithm: str) -> Method:
    return Method(
        partial(function, algorithm),
        lambda: f"opencv {_opencv().__version__} {source_digest(function)} {_RADIUS}",
    )


PEERS = {
    "opencv-telea": _opencv_method(_opencv_photo, "INPAINT_TELEA"),
    "opencv-ns": _opencv_method(_opencv_photo, "INPAINT_NS"),
    "opencv-fsr-fast": _opencv_method(_opencv_xphoto, "INPAINT_FSR_FAST"),
    "opencv-fsr-best": _opencv_method(_opencv_xphoto, "INPAINT_FSR_BEST"),
    "opencv-shiftmap": _opencv_method(_opencv_xphoto, "INPAINT_SHIFTMAP"),
    "gmic-matchpatch": Method(
        _gmic_matchpatch, lambda: f"gmic {_gmic().__version__} {source_digest(_gmic_matchpatch)}"
    ),
    "skimage-biharmonic": Method(
        _skimage_biharmonic,
        lambda: f"scikit-image {version('scikit-image')} {source_digest(_skimage_biharmonic)}",
    ),
}
# Ours with other than the default options.
VARIANTS: dict[str, dict[str, Any]] = {"auto:smooth": {"method": "auto", "texture": False}}
NAMESAKES = {"telea": "opencv-telea", "biharmonic": "skimage-biharmonic"}


def default_methods() -> list[str]:
    """All but FSR_BEST, which takes minutes a picture."""
    return [name for name in _all_names() if name != "opencv-fsr-best"]


def peers_to_beat(damage: str) -> list[str]:
    """The strongest first."""
    return ["gmic-matchpatch", "opencv-shiftmap"] if damage == "object" else ["opencv-fsr-fast"]


def method_named(name: str) -> Method:
    if name in PEERS:
        return PEERS[name]
    if name not in _all_names():
        raise EvalError(f"unknown method {name!r}; choose from {', '.join(_all_names())}")
    fill = partial(inpainting.inpaint, threads=1, **VARIANTS.get(name, {"method": name}))
    return Method(fill, partial(package_digest, "inpainting"))


def _all_names() -> list[str]:
    return [*inpainting.METHODS, *VARIANTS, *PEERS]
