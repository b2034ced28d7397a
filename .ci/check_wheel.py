"""Build the wheel, check what it holds, and use it from a clean venv outside the checkout.

Then install the source package there as a machine without a C compiler would.
"""

import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NATIVE = ROOT / "codec" / "native"
PACKAGES = ("bitstream", "codec", "inpainting")

# Run by the clean venv, which has none of the extras.
TRY_IT = """
import subprocess, sys
from importlib.metadata import entry_points
from pathlib import Path
import codec.pillow_plugin
import numpy as np
from codec.native.choice import describe_decoder
from PIL import Image
from skimage import data, metrics

def lacuna(arguments, check=True):
    command = [Path(sys.executable).with_name("lacuna"), *arguments.split()]
    return subprocess.run(command, check=check, stderr=None if check else subprocess.PIPE)

def load(name):
    return np.asarray(Image.open(name))

assert describe_decoder().startswith("native")
assert Path(codec.__file__).is_relative_to(sys.prefix)
photo = data.astronaut()[:128, 128:256]
Image.fromarray(photo).save("photo.png")
Image.fromarray(np.eye(128, dtype=bool)).save("hole.png")
for arguments in (
    "--version",
    "encode photo.png",
    "info photo.lac",
    "decode photo.lac back.png",
    "encode photo.png exact.lac --lossless",
    "restore photo.png mended.png --mask hole.png --method harmonic",
):
    lacuna(arguments)
assert np.array_equal(load("exact.lac"), photo)
assert metrics.peak_signal_noise_ratio(photo, load("back.png")) > 28
assert metrics.peak_signal_noise_ratio(photo, load("mended.png")) > 28
for group in ("numcodecs.codecs", "zarr.codecs"):
    assert "lacuna" in entry_points(group=group).names
refusal = lacuna("encode photo.png -o out/ --scheduler tcp://127.0.0.1:1", check=False)
assert b"lacuna-codec[dask]" in refusal.stderr
assert b"lacuna-codec[ui]" in lacuna("ui --no-browser", check=False).stderr
"""

TRY_WITHOUT_COMPILER = """
import sys
from pathlib import Path
import codec
from codec.native.choice import describe_decoder

assert describe_decoder() == "python decoder"
assert codec.decode(Path(sys.argv[1]).read_bytes()).shape[:2] == (1, 1)
"""


def run(*command: str | Path, folder: Path, **variables: str) -> None:
    unwanted = ("PYTHONPATH", "LACUNA_DECODER")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    subprocess.run(command, cwd=folder, env=environment | variables, check=True)


def check_contents(wheel: Path, *built: str) -> None:
    """The wheel holds the three packages with their data, what was `built`, and nothing else."""
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    wanted = {*built, *(f"{package}/py.typed" for package in PACKAGES)} | {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and is_shipped(path)
    }
    if held != wanted:
        sys.exit(f"The wheel lacks {sorted(wanted - held)} and adds {sorted(held - wanted)}")


def is_shipped(path: Path) -> bool:
    if path.is_relative_to(NATIVE):
        return path.parent == NATIVE and path.suffix == ".py"
    is_for_linting = path.name.endswith((".d.ts", "tsconfig.json"))
    return "__pycache__" not in path.parts and not is_for_linting


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # This makes the source package, and then the wheel from that.
        run(sys.executable, "-m", "build", "--quiet", "--outdir", scratch, ROOT, folder=scratch)
        (wheel,), (source,) = scratch.glob("*.whl"), scratch.glob("*.tar.gz")
        check_contents(wheel, "codec/native/liblacuna.so")
        venv.create(scratch / "venv", with_pip=True)
        python = scratch / "venv" / "bin" / "python"
        install = (
            python,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--disable-pip-version-check",
        )
        run(*install, wheel, folder=scratch)
        run(python, "-c", TRY_IT, folder=scratch)
        again = ("--force-reinstall", "--no-deps", "--no-cache-dir")
        run(*install, *again, source, folder=scratch, CC="no-compiler-here")
        run(python, "-c", TRY_WITHOUT_COMPILER, ROOT / "tests/golden/one-pixel.lac", folder=scratch)
    print(f"{wheel.name} installs and works, and so does {source.name} without a compiler")


if __name__ == "__main__":
    main()
