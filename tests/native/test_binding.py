"""The decoder in C as Python uses it."""

import ctypes
import io
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import codec
from codec.format.cancellation import stop_when
from codec.format.sections import File
from codec.native import choice, library
from codec.native.choice import VARIABLE, describe_decoder
from eval.golden import FOLDER

ROOT = Path(__file__).parents[2]
LARGE = Path(__file__).with_name("extremes") / "every-direction-0.lac"


def run_python(*arguments):
    environment = os.environ | {VARIABLE: ""}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, check=True
    )


def test_decoding_imports_numpy_alone(native_library):
    script = """
import pathlib, sys
before = set(sys.modules)
import codec
for path in pathlib.Path("tests/golden").glob("*.lac"):
    codec.decode(path.read_bytes()), codec.info(path.read_bytes())
packages = {name.partition(".")[0] for name in sys.modules.keys() - before}
print(*sorted(packages - sys.stdlib_module_names - {"bitstream", "codec"}))
"""
    assert run_python("-c", script).stdout == "numpy\n"


def test_the_command_and_the_plugins_decode_without_numba(native_library, tmp_path):
    script = """
import sys, numcodecs, PIL.Image, codec.cli, codec.numcodecs_plugin, codec.pillow_plugin
_, source, target = sys.argv
assert codec.cli.run(["decode", source, target]) == 0
PIL.Image.open(source).load()
codec.numcodecs_plugin.Lacuna().decode(open(source, "rb").read())
print("numba" in sys.modules)
"""
    done = run_python("-c", script, FOLDER / "visual.lac", tmp_path / "out.png")
    assert done.stdout == "False\n"


def test_a_file_can_be_opened_as_python_exits(native_library):
    script = "import atexit, codec.decoder, sys; data = open(sys.argv[1], 'rb').read();"
    script += "atexit.register(lambda: print(codec.decode(data).shape))"
    assert run_python("-c", script, LARGE).stdout == "(512, 640, 1)\n"


def test_the_version_names_the_decoder(each_decoder):
    command = [sys.executable, "-m", "codec", "--version"]
    assert f"; {each_decoder} decoder" in subprocess.check_output(command, cwd=ROOT, text=True)


def test_a_wrong_choice_is_refused(monkeypatch):
    monkeypatch.setenv(VARIABLE, "rust")
    with pytest.raises(ValueError, match="LACUNA_DECODER must be native or python, not 'rust'"):
        codec.decode(LARGE.read_bytes())


@pytest.mark.parametrize("content", [None, b"for another machine"])
def test_without_a_library_python_decodes(monkeypatch, tmp_path, content):
    monkeypatch.setattr(library, "PATH", tmp_path / "library")
    monkeypatch.setattr(choice, "load_library", library.load_library.__wrapped__)
    if content:
        library.PATH.write_bytes(content)
    monkeypatch.delenv(VARIABLE, raising=False)
    data = (FOLDER / "one-pixel.lac").read_bytes()
    assert describe_decoder() == "python decoder"
    assert codec.decode(data).shape[:2] == (1, 1)
    monkeypatch.setenv(VARIABLE, "native")
    with pytest.raises(ValueError, match="LACUNA_DECODER is native, but"):
        codec.decode(data)


def test_the_python_decoder_never_calls_the_library(native_library, monkeypatch):
    monkeypatch.setattr(native_library, "place_tile", None)
    monkeypatch.setenv(VARIABLE, "python")
    assert codec.decode((FOLDER / "one-pixel.lac").read_bytes()).shape[:2] == (1, 1)


def test_calls_release_the_gil(native_library):
    assert not native_library._functions.lacuna_decode_tile._flags_ & ctypes._FUNCFLAG_PYTHONAPI


def test_a_cancelled_thread_stops_inside_a_tile(native_library):
    file, cancelled = File(io.BytesIO(LARGE.read_bytes())), threading.Event()
    target = np.zeros(file.header.shape, file.header.dtype)
    cancelled.set()
    with ThreadPoolExecutor(1, initializer=stop_when, initargs=(cancelled,)) as pool:
        job = pool.submit(native_library.place_tile, file.tile(0, 0), file.header, target)
        assert isinstance(job.exception(), CancelledError)
    assert not target.any()


def test_ctrl_c_stops_a_tile_on_the_main_thread(native_library, monkeypatch):
    really, has_stopped = library.is_cancelled, threading.Event()

    def interrupt_at_the_first_checkpoint():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while not really():
            os.sched_yield()
        has_stopped.set()
        return True

    monkeypatch.setenv(VARIABLE, "native")
    monkeypatch.setattr(library, "is_cancelled", interrupt_at_the_first_checkpoint)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            codec.decode(LARGE.read_bytes())
    finally:
        signal.signal(signal.SIGINT, before)
    assert has_stopped.wait(60)
