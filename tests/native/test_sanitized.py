"""The library under AddressSanitizer and UBSan, which end the program at their first finding."""

import os
import subprocess
from pathlib import Path
from random import Random

import pytest

from eval.fuzz import Mutator
from eval.golden import FOLDER

pytestmark = pytest.mark.sanitized

FUZZER = FOLDER.parents[1] / "build" / "fuzz" / "fuzzer"
GOLDEN = sorted(FOLDER.glob("*.lac"))


def outcomes(paths):
    """For each file, "decoded" or "refused"."""
    environment = os.environ | {"LACUNA_REPLAY": "1"}
    # To look for a leak, libFuzzer would run an input twice. ASan still finds one at the end.
    command = [FUZZER, "-detect_leaks=0", *paths]
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-6000:]
    assert len(run.stdout.split()) == len(paths)
    return run.stdout.split()


def saved(folder, files):
    paths = [folder / f"{number}.lac" for number in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    return paths


def test_golden_files():
    assert set(outcomes(GOLDEN)) == {"decoded"}


def test_extreme_streams():
    extremes = sorted(Path(__file__).with_name("extremes").glob("*.lac"))
    assert set(outcomes(extremes)) == {"decoded", "refused"}


def test_cut_and_flipped_files(tmp_path):
    random, files = Random(0), []
    for data in map(Path.read_bytes, GOLDEN):
        for at in (random.randrange(1, 24), random.randrange(1, len(data)), len(data) - 1):
            flipped = data[:at] + bytes([data[at] ^ (1 << random.randrange(8))]) + data[at + 1 :]
            files += [data[:at], flipped]
    assert set(outcomes(saved(tmp_path, files))) == {"refused"}


def test_streams_that_are_malformed_behind_their_checksums(tmp_path):
    files = list(map(Mutator(GOLDEN).mutated, range(1000)))
    assert set(outcomes(saved(tmp_path, files))) == {"decoded", "refused"}
