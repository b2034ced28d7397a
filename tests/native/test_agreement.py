"""A short run of `python -m eval fuzz`: both decoders give the same pixels, or both refuse."""

import pytest

from eval import fuzz
from eval.golden import FOLDER

pytestmark = pytest.mark.usefixtures("native_library")


def test_mutated_streams():
    streams = map(fuzz.Mutator(FOLDER.glob("*.lac")).mutated, range(500))
    refused = sum(None in fuzz.agreed_outcome(data) for data in streams)
    assert 50 < refused < 400  # so that most get past the checks of the container


def test_a_difference_is_noticed(monkeypatch):
    monkeypatch.setattr(fuzz, "outcome_in_c", lambda data, frames: [None])
    with pytest.raises(fuzz.Disagreement):
        fuzz.agreed_outcome((FOLDER / "one-pixel.lac").read_bytes())
