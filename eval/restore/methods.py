"""Our inpainting methods and their peers, behind one call."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from types import ModuleType
from typing import NamedTuple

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
    "skimage-biharmonic": Method(
        _skimage_biharmonic,
        lambda: f"scikit-image {version('scikit-image')} {source_digest(_skimage_biharmonic)}",
    ),
}
NAMESAKES = {"telea": "opencv-telea", "biharmonic": "skimage-biharmonic"}


def default_methods() -> list[str]:
    """All but FSR_BEST, which takes minutes a picture."""
    return [*inpainting.METHODS, *(name for name in PEERS if name != "opencv-fsr-best")]


def peer_to_beat(damage: str) -> str:
    return "opencv-shiftmap" if damage == "object" else "opencv-fsr-fast"


def method_named(name: str) -> Method:
    if name in PEERS:
        return PEERS[name]
    if name not in inpainting.METHODS:
        known = ", ".join([*inpainting.METHODS, *PEERS])
        raise EvalError(f"unknown method {name!r}; choose from {known}")
    return Method(partial(inpainting.inpaint, method=name), partial(package_digest, "inpainting"))
