"""The output folder: a JSON file for each command, over a cache of single measurements."""

import contextlib
import json
import platform
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from codec.files.atomic import write_atomically
from codec.threads import count_cores
from eval.errors import EvalError
from eval.fingerprints import array_digest, digest

Row = dict[str, Any]

_LIBRARIES = (
    *("numpy", "numba", "scipy", "scikit-image", "pillow", "imagecodecs", "ssimulacra2", "torch"),
    *("opencv-contrib-python-headless", "opencv-contrib-python", "gmic"),
)


@dataclass(frozen=True)
class Results:
    """Several processes may share one folder: every file appears whole or not at all."""

    folder: Path
    fresh: bool = False  # measure again what is cached

    def remember(self, key: tuple[object, ...], measure: Callable[[], Any]) -> Any:
        """What `measure` returned when it was last given this key, or what it returns now."""
        path = self._cached(key, ".json")
        if not self.fresh:
            with contextlib.suppress(FileNotFoundError, ValueError):
                return json.loads(path.read_bytes())
        value = measure()
        write_whole(path, json.dumps(value).encode())
        return value

    def remember_file(
        self, key: tuple[object, ...], measure: Callable[[], tuple[Row, bytes]]
    ) -> tuple[Row, Path]:
        """`remember`, for a measurement that also makes a file. Times hold for one processor."""
        key = (*key, processor())
        path = self._cached(key, ".bin")

        def measure_and_keep() -> Row:
            row, data = measure()
            write_whole(path, data)
            return row

        if not path.exists():
            self._cached(key, ".json").unlink(missing_ok=True)
        return self.remember(key, measure_and_keep), path

    def save(self, command: str, rows: list[Row], notes: list[str], **settings: Any) -> Row:
        """Write `command`.json, and return what it holds."""
        run = {"settings": settings, "machine": _machine(), "notes": notes, "rows": rows}
        write_whole(self.folder / f"{command}.json", json.dumps(run, indent=1).encode())
        return run

    def save_picture(self, pixels: np.ndarray) -> str:
        """Keep a picture for `report`, and return its path inside the folder."""
        file = f"pictures/{array_digest(pixels)}.png"
        if not (self.folder / file).exists():
            png = imagecodecs.png_encode(np.ascontiguousarray(pixels), level=1)
            write_whole(self.folder / file, bytes(png))
        return file

    def load(self, command: str) -> Row | None:
        path = self.folder / f"{command}.json"
        try:
            return json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValueError as error:
            raise EvalError(f"{path} is not JSON: {error}") from error

    def _cached(self, key: tuple[object, ...], suffix: str) -> Path:
        return self.folder / "cache" / (digest(*key) + suffix)


def write_whole(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, data)


def group(rows: Iterable[Row], field: str) -> dict[Any, list[Row]]:
    """The rows by their value of `field`, in order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[field]].append(row)
    return dict(groups)


@cache
def processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _machine() -> Row:
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            versions[library] = version(library)
    return {
        "processor": processor(),
        "cores": count_cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
    }
