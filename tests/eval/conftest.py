import json

import pytest
from click.testing import CliRunner
from PIL import Image
from skimage import data

from eval.__main__ import main


@pytest.fixture
def folder(tmp_path):
    """A colour and a grey photo, small enough for every peer to be quick."""
    pictures = tmp_path / "pictures"
    pictures.mkdir()
    Image.fromarray(data.astronaut()[60:156, 160:272]).save(pictures / "face.png")
    Image.fromarray(data.camera()[100:180, 200:290]).save(pictures / "grey.png")
    return pictures


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def invoke():
    """Run a command of `python -m eval`, given as words and then paths."""

    def run(words, *paths, status=0):
        result = CliRunner().invoke(
            main, [*words.split(), *map(str, paths)], catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture
def measure(invoke, folder, out):
    """Run a measuring command on `folder`, and return what it printed and what it saved."""

    def run(words, saved=None):
        name = words.split()[0]
        jobs = "" if name == "speed" or "-j" in words else " -j 1"
        printed = invoke(f"{words}{jobs} --out", out, folder)
        return printed, json.loads((out / f"{saved or name}.json").read_text())

    return run
