"""Each codec's picture within one budget of bytes, saved for `report` to crop."""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

from eval.codecs.interface import Codec, round_trip
from eval.codecs.lossy import lossy_codec
from eval.errors import Unsupported
from eval.pictures import load_opaque
from eval.results import Results, Row
from eval.scoring import Reference


def measure_at_equal_bytes(
    codecs: list[str], quality: int, results: Results, path: Path, notes: list[str]
) -> Iterator[Row]:
    """The first codec's file at `quality` is the budget, which no other file exceeds."""
    reference = Reference(load_opaque(path), results, notes)
    budget = round_trip(lossy_codec(codecs[0])[0], reference, quality).row["bytes"]
    for name in codecs:
        codec = lossy_codec(name)[0]
        try:
            best = quality if name == codecs[0] else best_within(codec, reference, budget)
        except Unsupported as reason:
            notes.append(f"{name} skipped: {reason}")
            continue
        yield illustrated_point(name, codec, reference, [], best)


def illustrated_point(
    name: str, codec: Codec, reference: Reference, metrics: list[str], quality: int
) -> Row:
    """A point of a curve, with its picture and the original saved."""
    coded = round_trip(codec, reference, quality)
    picture, save = coded.picture(), reference.results.save_picture
    row = {"codec": name, "quality": quality, "original": save(reference.pixels)}
    return row | {"file": save(picture)} | coded.row | reference.score(metrics, picture)


def best_within(codec: Codec, reference: Reference, budget: int) -> int:
    """The highest whole quality whose file fits the budget."""
    fitting = bisect_right(
        range(101), budget, key=lambda quality: round_trip(codec, reference, quality).row["bytes"]
    )
    if not fitting:
        raise Unsupported(f"its smallest file is over the budget of {budget} bytes")
    return fitting - 1
