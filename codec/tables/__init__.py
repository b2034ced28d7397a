"""Trained tables. One that the decoder reads never changes once released: a new one takes the
next number. `python -m eval train` rebuilds them."""

from functools import cache
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


@cache
def load_table(name: str, number: int) -> dict[str, np.ndarray]:
    """The arrays of one table, by name."""
    with np.load(FOLDER / f"{name}-{number}.npz") as arrays:
        return dict(arrays)
