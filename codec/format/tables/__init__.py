"""Trained tables. One never changes once released: a new one takes the next number.
`python -m eval train` rebuilds them."""

from functools import cache
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


@cache
def load_table(name: str, number: int, folder: Path = FOLDER) -> dict[str, np.ndarray]:
    """The arrays of one table, by name."""
    with np.load(folder / f"{name}-{number}.npz") as arrays:
        return dict(arrays)
