"""What only a real process shows: pipes, locales, signals, imports and the kernel cache."""

import contextlib
import os
import pty
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import codec
from inpainting import METHODS


def test_pipes_carry_the_same_bytes_as_files(lacuna, spawn, photo):
    lacuna("encode photo.png --lossless")
    packed, messages = spawn("encode", "-", "-", "--lossless").communicate(
        Path("photo.png").read_bytes()
    )
    assert packed == Path("photo.lac").read_bytes()
    assert b"stdin -> stdout" in messages
    unpacked, _ = spawn("decode", "-", "--format", "ppm").communicate(packed)
    assert unpacked == b"P6\n64 48\n255\n" + photo.tobytes()


def test_non_latin_paths_work_in_the_c_locale(spawn, photo):
    Path("фото 画像").mkdir()
    Path("photo.png").rename("фото 画像/θé.PNG")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert spawn("encode", "фото 画像/θé.PNG", "--lossless", env=ascii_only).wait() == 0
    assert np.array_equal(codec.decode(Path("фото 画像/θé.lac").read_bytes()), photo)


@pytest.mark.parametrize("arguments", ["--help", "restore --help", "info a.lac", "methods"])
def test_quick_commands_import_nothing_heavy(spawn, photo, arguments):
    Path("a.lac").write_bytes(codec.encode(photo, lossless=True))
    process = spawn(*arguments.split(), python=["-X", "importtime"], text=True)
    _, log = process.communicate()
    imported = {line.split()[-1] for line in log.splitlines()}
    assert process.returncode == 0
    assert "click" in imported
    assert not imported & {"numba", "scipy", "skimage", "PIL"}


@pytest.mark.slow
def test_a_first_run_says_that_it_compiles_and_a_second_does_not(spawn, photo):
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    arguments = ["restore", "photo.png", "out.png", "--mask", "hole.png", "-m", "fast-sweeping"]
    runs = [spawn(*arguments, env=empty_cache).communicate()[1] for _ in range(2)]
    assert [messages.count(b"compiling") for messages in runs] == [1, 0]


@pytest.mark.slow
def test_warmup_goes_through_the_codec_and_every_method(lacuna):
    outcome = lacuna("warmup")
    assert outcome.status == 0
    assert re.findall(r"\] (\S+): ", outcome.err) == ["codec", *METHODS]


def test_long_work_shows_a_bar_and_stops_at_ctrl_c(spawn):
    Image.fromarray(np.tile(data.astronaut(), (4, 4, 1))).save("large.bmp")
    Path("old.lac").write_bytes(b"old")
    screen, terminal = pty.openpty()
    process = spawn(
        *("encode", "large.bmp", "old.lac", "-e", "9", "-j", "1"),
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while b"0:00:" not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    with contextlib.suppress(OSError):  # how a terminal says that its process has ended
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert process.wait() == -signal.SIGINT
    assert shown.endswith(b"\x1b[?25hlacuna: interrupted\r\n")
    assert Path("old.lac").read_bytes() == b"old"
    assert sorted(os.listdir()) == ["large.bmp", "old.lac"]


def test_completion_offers_methods(lacuna, spawn):
    assert "_LACUNA_COMPLETE=zsh_complete" in lacuna("completion zsh").out
    request = {"_LACUNA_COMPLETE": "bash_complete", "COMP_WORDS": "lacuna restore -m bih"}
    offers, _ = spawn(env=os.environ | request | {"COMP_CWORD": "3"}).communicate()
    assert offers == b"plain,biharmonic\n"
