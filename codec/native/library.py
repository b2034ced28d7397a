"""`lacuna.h` through ctypes, which releases the GIL for each call."""

import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from ctypes import POINTER, c_bool, c_char, c_char_p, c_size_t, c_uint32, c_uint64, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path

import numpy as np

from bitstream.errors import FormatError
from codec.format.cancellation import is_cancelled, stop_when
from codec.format.frames import Frame
from codec.format.header import LARGEST_TILE, Header
from codec.format.sections import write_file

PATH = Path(__file__).with_name("lacuna.dll" if sys.platform == "win32" else "liblacuna.so")

_NO_LIMIT = 2**64 - 1
_BRIEF_SAMPLES = 1 << 15  # a tile of no more is over before anyone could wish to stop it


class UnknownToLibrary(FormatError):
    """The file needs a later release of the library."""


class _Status(IntEnum):
    OK, FOREIGN, INCOMPLETE, DAMAGED, UNSUPPORTED, TOO_LARGE = range(6)
    NO_MEMORY, CANCELLED, BAD_ARGUMENT = range(6, 9)


_EXCEPTIONS: dict[int, type[Exception]] = {
    _Status.UNSUPPORTED: UnknownToLibrary,
    _Status.NO_MEMORY: MemoryError,
    _Status.CANCELLED: CancelledError,
    _Status.BAD_ARGUMENT: ValueError,
}

_Error = c_char * 160
_Question = ctypes.CFUNCTYPE(c_bool, c_void_p)


class Options(ctypes.Structure):
    _fields_ = (
        ("max_pixels", c_uint64),
        ("is_cancelled", _Question),
        ("context", c_void_p),
        ("vectors", c_char_p),
    )


class _Tile(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("frame", "index", "x", "y", "width", "height")),
        *((name, c_uint64) for name in ("offset", "length")),
    )


# Of the functions that can fail, without their last one.
_ARGUMENTS = {
    "open": (c_char_p, c_size_t, POINTER(Options), POINTER(c_void_p)),
    "find_tile": (c_void_p, c_uint32, c_uint32, POINTER(_Tile)),
    "decode_tile": (c_void_p, POINTER(_Tile), c_char_p, c_void_p, c_size_t),
}


class Library:
    """The compiled decoder. `vectors` names the instructions to use, by default the widest."""

    def __init__(self, path: Path, vectors: str | None = None) -> None:
        self._functions = functions = ctypes.CDLL(str(path))
        for name, arguments in _ARGUMENTS.items():
            getattr(functions, f"lacuna_{name}").argtypes = (*arguments, _Error)
        functions.lacuna_close.argtypes, functions.lacuna_close.restype = (c_void_p,), None
        functions.lacuna_vectors.restype = c_char_p
        self.vectors: str = vectors or functions.lacuna_vectors().decode()
        self._is_cancelled = _Question(lambda _context: is_cancelled())

    def place_tile(
        self, payload: bytes, header: Header, target: np.ndarray, leans: bool = False
    ) -> None:
        """Decode a tile over zeros or, if it `leans`, the frame before. An error leaves those."""
        assert target.dtype == header.dtype and target[0].flags.c_contiguous
        alone = header._replace(shape=target.shape, tile=LARGEST_TILE, removed_blocks=0)
        frames = [Frame(alone), Frame(alone, leans_on=0)] if leans else []
        data = write_file(alone, {}, [b"", payload] if leans else [payload], frames)
        options = Options(max_pixels=_NO_LIMIT, vectors=self.vectors.encode())

        def decode() -> None:
            file, tile = c_void_p(), _Tile()
            self._call("open", data, len(data), options, file)
            try:
                self._call("find_tile", file, int(leans), 0, tile)
                stride = max(target.strides[0], target[0].nbytes)  # a lone row may have any
                self._call("decode_tile", file, tile, bytes(payload), target.ctypes.data, stride)
            except FormatError:
                if not leans:
                    target[...] = 0
                raise
            finally:
                self._functions.lacuna_close(file)

        if target.size <= _BRIEF_SAMPLES:
            decode()
        else:
            options.is_cancelled = self._is_cancelled
            _run_interruptibly(decode)

    def _call(self, name: str, *arguments: object) -> None:
        error = _Error()
        if status := getattr(self._functions, f"lacuna_{name}")(*arguments, error):
            raise _EXCEPTIONS.get(status, FormatError)(error.value.decode())


def _run_interruptibly(work: Callable[[], None]) -> None:
    """The main thread hears Ctrl-C only while it runs Python, so it lets another do the work."""
    main = threading.main_thread()
    if threading.current_thread() is not main or not main.is_alive():  # as it is not at exit
        return work()
    cancelled = threading.Event()
    with ThreadPoolExecutor(1, initializer=stop_when, initargs=(cancelled,)) as pool:
        try:
            return pool.submit(work).result()
        finally:
            cancelled.set()


@cache
def load_library() -> Library:
    """Raises `OSError` if there is none that this machine can load."""
    if not PATH.exists():
        raise OSError("Lacuna was installed without a C compiler, and has no native decoder")
    return Library(PATH)
