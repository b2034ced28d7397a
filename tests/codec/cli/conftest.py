import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image
from skimage import data

from codec.cli import run

ROOT = Path(__file__).parents[3]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Whether it failed with one line that has all these words."""
        one_line = self.err.startswith("lacuna: ") and self.err.count("\n") == 1
        return self.status != 0 and one_line and all(word in self.err for word in words)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=":")
    return tmp_path


@pytest.fixture
def lacuna(capsys):
    """Run a command line in this process."""

    def call(line):
        capsys.readouterr()
        status = run(line.split())
        out, err = capsys.readouterr()
        lines = err.splitlines(keepends=True)
        return Outcome(status, out, "".join(line for line in lines if "compiling" not in line))

    return call


@pytest.fixture
def spawn():
    """Start a command line as a process of its own, with pipes."""
    started = []

    def start(*arguments, python=(), **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, *python, "-m", "codec", *arguments]
        started.append(subprocess.Popen(command, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def photo():
    """The pixels of photo.png, with a square of it marked in hole.png."""
    pixels = data.astronaut()[80:128, 192:256]
    Image.fromarray(pixels).save("photo.png")
    hole = np.zeros(pixels.shape[:2], bool)
    hole[20:26, 30:36] = True
    Image.fromarray(hole).save("hole.png")
    return pixels
