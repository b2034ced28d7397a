"""The second decoder gives the pixels of the golden files that have a plain header."""

import json

import pytest

from eval.golden import FOLDER, HASHES, pixel_hash
from tests.second_decoder.container import decode, read_sections

EXPECTED = json.loads((FOLDER / HASHES).read_text())
PLAIN = [it for it in EXPECTED if read_sections((FOLDER / f"{it}.lac").read_bytes())[0][0] == "H"]


@pytest.mark.parametrize("name", PLAIN)
def test_golden_file(name):
    assert pixel_hash(decode((FOLDER / f"{name}.lac").read_bytes())) == EXPECTED[name]
