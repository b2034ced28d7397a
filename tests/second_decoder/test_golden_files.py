"""The second decoder gives the golden files' pixels."""

import json

import pytest

from eval.golden import FOLDER, HASHES, pixel_hash
from tests.second_decoder.container import decode

EXPECTED = json.loads((FOLDER / HASHES).read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_golden_file(name):
    assert pixel_hash(decode((FOLDER / f"{name}.lac").read_bytes())) == EXPECTED[name]
