"""The pictures that a run measures: a folder's, or the samples inside scikit-image."""

from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import skimage.data

from codec.files import read_picture
from codec.files.picture import without_lone_axis
from eval.errors import EvalError, Unsupported

SAMPLES = ("astronaut.png", "chelsea.png", "coffee.png", "motorcycle_left.png", "camera.png")
_SUFFIXES = {
    *(".png", ".ppm", ".pgm", ".pnm", ".tif", ".tiff", ".bmp", ".gif"),
    *(".jpg", ".jpeg", ".webp", ".avif", ".jxl"),
}


def sample_path(name: str) -> Path:
    return Path(skimage.data.__file__).with_name(name)


def find_pictures(
    source: Path | None, only: list[str] | None = None, limit: int | None = None
) -> list[Path]:
    """The pictures in `source` whose names match a pattern of `only`, at most `limit` of them.

    A limit takes them evenly from the sorted names, as neighbours are often alike.
    """
    if source is None:
        paths = [sample_path(name) for name in SAMPLES]
    elif source.is_dir():
        paths = sorted(path for path in source.iterdir() if path.suffix.lower() in _SUFFIXES)
    else:
        paths = [source]
    if only:
        paths = [path for path in paths if any(fnmatch(path.name, f"*{part}*") for part in only)]
    if not paths:
        matching = f" matches {','.join(only)}" if only else ""
        raise EvalError(f"no picture in {source or 'the samples'}{matching}")
    count = min(limit or len(paths), len(paths))
    return [paths[index * len(paths) // count] for index in range(count)]


def find_below(folder: Path) -> list[Path]:
    """The pictures in `folder` and in all its subfolders."""
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES)


def load(path: Path) -> np.ndarray:
    """Every sample of the file, as `(H, W)` or `(H, W, 2..4)`."""
    try:
        pixels = read_picture(path).pixels
    except (OSError, ValueError) as error:
        raise Unsupported(str(error)) from error
    if pixels.dtype not in (np.uint8, np.uint16):
        raise Unsupported(f"its samples are {pixels.dtype}")
    return np.ascontiguousarray(without_lone_axis(pixels))


def load_opaque(path: Path) -> np.ndarray:
    """The picture as it shows on white, since no metric here knows of alpha."""
    pixels = load(path)
    if pixels.ndim == 2 or pixels.shape[2] == 3:
        return pixels
    peak = np.iinfo(pixels.dtype).max
    opacity = pixels[..., -1:] / peak
    shown = np.rint(pixels[..., :-1] * opacity + peak * (1 - opacity))
    return without_lone_axis(shown.astype(pixels.dtype))


def centre(pixels: np.ndarray, side: int) -> np.ndarray:
    """The middle of the picture, at most `side` pixels each way."""
    top, left = (max(length - side, 0) // 2 for length in pixels.shape[:2])
    return np.ascontiguousarray(pixels[top : top + side, left : left + side])
