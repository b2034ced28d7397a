"""Using a second core for the first lossy file.

numba compiles on one thread. While it works on the search, which takes longest, another process
puts the kernels that run after the search into the cache.
"""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core import event

from codec.threads import count_cores

_SHAPE = (3, 64, 64)


def compile_others_beside(search: Any) -> None:
    """If the kernel `search` ever has to be compiled, have the later ones compiled meanwhile."""
    event.register("numba:compile", _Listener(search.py_func))


class _Listener(event.Listener):
    def __init__(self, function: Any) -> None:
        self.function = function
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func is self.function:
            self.helper = _start_helper()

    def on_end(self, ended: event.Event) -> None:
        if self.helper is not None and ended.data["dispatcher"].py_func is self.function:
            self.helper.kill()  # by now it has finished, unless it was starved
            self.helper.wait()


def _start_helper() -> "subprocess.Popen[bytes] | None":
    # In a frozen or embedded program, `sys.executable` is that program.
    if count_cores() < 2 or not os.path.basename(sys.executable or "").startswith("python"):
        return None
    with suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    return None


def run_later_kernels() -> None:
    """Each stage that follows the search, on a blank tile."""
    from codec.encoding.lossy.distortion import block_errors
    from codec.format import colour
    from codec.format.finishing.stage import finish
    from codec.format.finishing.taps import apply_taps
    from codec.format.seams import smooth_seams
    from codec.format.tree.parameters import Parameters
    from codec.format.tree.syntax import read_tree
    from inpainting.exact import restore

    planes, parameters = np.zeros(_SHAPE, np.int32), Parameters(step=1)
    tree = read_tree(b"", _SHAPE, parameters)
    hole, walls = np.zeros(_SHAPE[1:], bool), np.zeros(_SHAPE[1:], np.uint8)
    hole[8:56, 8:56] = walls[:, 12] = 1
    restore(planes, hole, walls)
    block_errors(planes, planes, parameters)
    smooth_seams(planes, tree, b"\1\1")
    finish(planes, tree, parameters, b"\1\1\1\1")
    apply_taps(planes[:1], 1, b"\1\0\0")
    colour.to_samples(planes, _SHAPE[1:], 8, colour.ORTHONORMAL)


if __name__ == "__main__":
    run_later_kernels()
