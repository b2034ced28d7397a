"""One picture's curves, each with as few points as span the range that is compared."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

from eval.codecs.interface import Codec, round_trip
from eval.codecs.lossy import PEERS, RANGE_SETTERS, Ladder, lossy_codec
from eval.errors import Unsupported
from eval.metrics import METRICS
from eval.pictures import load_opaque
from eval.results import Results, Row
from eval.scoring import Reference

Range = tuple[float, float]

_WIDEST_GAP = 0.5  # of the range; narrower gaps cost encodes, wider ones interpolation error
_CLOSEST_QUALITIES = 5  # a jump between qualities this close is the codec's, not the ladder's


@dataclass(frozen=True)
class Plan:
    codecs: list[str]
    anchors: list[str]
    metrics: list[str]
    qualities: list[int] | None = None  # Lacuna's, if they are not to be found by walking


def range_setter(anchor: str, metric: str) -> str:
    """The peer whose core qualities set the range: the anchor if it can, else an AVIF."""
    if anchor in RANGE_SETTERS:
        return anchor
    return "avif-psnr" if metric == "psnr" else "avif"


def quality_range(rows: list[Row], setter: str, metric: str) -> Range | None:
    """The range on the metric's axis, from one picture's rows."""
    core = PEERS[setter][1].core
    points = [row for row in rows if row["codec"] == setter and row["quality"] in core]
    heights = heights_of(points, metric)
    return (min(heights), max(heights)) if heights else None


def heights_of(rows: list[Row], metric: str) -> list[float]:
    return [METRICS[metric].axis(row[metric]) for row in rows if metric in row]


def measure_curves(plan: Plan, results: Results, path: Path, notes: list[str]) -> Iterator[Row]:
    reference = Reference(load_opaque(path), results, notes)
    setters = [(range_setter(a, metric), metric) for a in plan.anchors for metric in plan.metrics]
    found: dict[str, dict[int, Row]] = {}

    def point(name: str, metrics: list[str], quality: int) -> Row:
        row = found.setdefault(name, {}).get(quality, {})
        if not row.keys() >= set(metrics):
            row = row | measure_point(name, lossy_codec(name)[0], reference, metrics, quality)
            found[name][quality] = row
        return row

    ranges = []
    for setter, metric in dict.fromkeys(setters):
        try:
            rows = [point(setter, [metric], quality) for quality in PEERS[setter][1].core]
        except Unsupported as reason:
            notes.append(f"{setter} skipped: {reason}")
            continue
        if span := quality_range(rows, setter, metric):
            ranges.append((metric, span))
    for name in dict.fromkeys(plan.anchors + plan.codecs):
        measure = partial(point, name, plan.metrics)
        try:
            if plan.qualities and name not in PEERS:
                for quality in plan.qualities:
                    measure(quality)
            else:
                climb(lossy_codec(name)[1], ranges, measure)
        except Unsupported as reason:
            notes.append(f"{name} skipped: {reason}")
    for curve in found.values():
        yield from (curve[quality] for quality in sorted(curve))


def measure_point(
    name: str, codec: Codec, reference: Reference, metrics: list[str], quality: int
) -> Row:
    coded = round_trip(codec, reference, quality)
    scores = reference.score_lazily(metrics, coded.row["decoded"], coded.picture)
    return {"codec": name, "quality": quality} | coded.row | scores


def climb(
    ladder: Ladder, ranges: list[tuple[str, Range]], measure: Callable[[int], Row]
) -> dict[int, Row]:
    """Measure the core, walk outward until every range is spanned, then split wide gaps.

    With no range to span, the whole ladder is measured.
    """
    curve = {quality: measure(quality) for quality in ladder.core}

    def spanned(reaches: Callable[[list[float], Range], bool]) -> bool:
        rows = list(curve.values())
        return bool(ranges) and all(reaches(heights_of(rows, name), span) for name, span in ranges)

    for quality in reversed(ladder.below):
        if not spanned(lambda heights, span: min(heights) <= span[0]):
            curve[quality] = measure(quality)
    for quality in ladder.above:
        if not spanned(lambda heights, span: max(heights) >= span[1]):
            curve[quality] = measure(quality)
    while gaps := [
        (lower + upper) // 2
        for lower, upper in pairwise(sorted(curve))
        if upper - lower > _CLOSEST_QUALITIES and _too_far(curve[lower], curve[upper], ranges)
    ]:
        curve |= {quality: measure(quality) for quality in gaps}
    return curve


def _too_far(lower: Row, upper: Row, ranges: list[tuple[str, Range]]) -> bool:
    for metric, (low, high) in ranges:
        start, end = heights_of([lower, upper], metric)
        if start < high and end > low and end - start > _WIDEST_GAP * (high - low) > 0:
            return True
    return False
