"""Every vector path gives the same samples, as does the example program."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import codec
from codec.files.reading import read_picture
from codec.native import choice, library
from eval.golden import FOLDER, HASHES, pixel_hash

ROOT = Path(__file__).parents[2]
EXPECTED = {
    folder / f"{name}.lac": expected
    for folder in (FOLDER, Path(__file__).with_name("extremes"))
    for name, expected in json.loads((folder / HASHES).read_text()).items()
}


def check_library(candidate, monkeypatch):
    monkeypatch.setenv(choice.VARIABLE, "native")
    monkeypatch.setattr(choice, "load_library", lambda: candidate)
    for path, expected in EXPECTED.items():
        try:
            found = pixel_hash(codec.decode(path.read_bytes()))
        except codec.FormatError:
            found = None
        assert found == expected, path.name


def make(folder, target, *variables, needs=()):
    for tool in ("make", *needs):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    places = f"NATIVE_BUILD={folder}", f"NATIVE_TABLES={folder}/tables.c"
    subprocess.run(["make", "-s", folder / target, *places, *variables], cwd=ROOT, check=True)
    return folder / target


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return make(tmp_path_factory.mktemp("example"), "lacuna-to-pnm", "CFLAGS=-O1", needs=["cc"])


def run(*command):
    done = subprocess.run(command, capture_output=True)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize(
    "vectors", [pytest.param("plain", marks=pytest.mark.slow), "avx2", "avx512", "neon"]
)
def test_each_path_of_this_processor(native_library, monkeypatch, vectors):
    try:
        check_library(library.Library(library.PATH, vectors), monkeypatch)
    except ValueError as error:
        assert vectors not in ("plain", native_library.vectors)
        assert str(error) == f"this processor has no vectors called '{vectors}'"
        pytest.skip(str(error))


@pytest.mark.slow
def test_neon_under_an_emulator(example, tmp_path):
    compiler, emulator = "aarch64-linux-gnu-gcc", "qemu-aarch64"
    variables = f"CC={compiler}", "AR=aarch64-linux-gnu-ar", "CFLAGS=-O2", "LDFLAGS=-static"
    program = make(tmp_path, "lacuna-to-pnm", *variables, needs=[compiler, emulator])
    for path in EXPECTED:
        assert run(emulator, program, path, "-", "neon") == run(example, path, "-", "plain"), path


@pytest.mark.slow
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("depth", [8, 16])
def test_the_example_writes_netpbm(example, tmp_path, depth, channels):
    source = FOLDER / f"{depth}-bit-{channels}-lossy.lac"
    target = tmp_path / ("out.pnm" if channels % 2 else "out.pam")
    assert run(example, source, target)[0] == 0
    expected = codec.decode(source.read_bytes())
    np.testing.assert_array_equal(read_picture(target).pixels.reshape(expected.shape), expected)


@pytest.mark.slow
def test_the_example_says_what_is_wrong_and_spoils_no_file(example, tmp_path):
    cut, kept = tmp_path / "cut.lac", tmp_path / "kept.ppm"
    cut.write_bytes((FOLDER / "tiles.lac").read_bytes()[:-1])
    kept.write_bytes(b"kept")
    status, _, message = run(example, cut, tmp_path / "out.ppm")
    assert status == 1 and b"is cut short" in message
    assert run(example, FOLDER / "tiles.lac", kept)[0] == 1
    assert sorted(tmp_path.iterdir()) == [cut, kept] and kept.read_bytes() == b"kept"
