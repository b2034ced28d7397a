"""Scores, cached by the two pictures: code that changes no pixel costs no new score."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from eval.errors import Unsupported
from eval.fingerprints import array_digest
from eval.metrics import METRICS
from eval.results import Results, Row


@dataclass
class Reference:
    """An original, and the notes on what could not be measured against it."""

    pixels: np.ndarray
    results: Results
    notes: list[str]

    @cached_property
    def digest(self) -> str:
        return array_digest(self.pixels)

    def score(self, metrics: Iterable[str], picture: np.ndarray) -> Row:
        return self.score_lazily(metrics, array_digest(picture), lambda: picture)

    def score_lazily(
        self, metrics: Iterable[str], digest: str, picture: Callable[[], np.ndarray]
    ) -> Row:
        """The scores of the picture with this digest, which is made only if one is missing."""
        picture = cache(picture)
        scores = {}
        for name in metrics:
            key = (name, METRICS[name].identity(), self.digest, digest)
            try:
                scores[name] = self.results.remember(key, partial(self._measure, name, picture))
            except Unsupported as reason:
                self.notes.append(f"{name} skipped: {reason}")
        return scores

    def _measure(self, metric: str, picture: Callable[[], np.ndarray]) -> float:
        return METRICS[metric](self.pixels, picture())
