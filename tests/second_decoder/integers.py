"""The notation of docs/format.md, and the trained tables."""

from functools import cache
from pathlib import Path

import numpy as np

LIMIT = 2**19 - 1
TABLES = Path(__file__).parents[2] / "codec" / "tables"


class Malformed(Exception):
    """The format calls this an error."""


def require(condition, what):
    if not condition:
        raise Malformed(what)


def log2(number):
    return int(number).bit_length() - 1


def clamp(values, size):
    return np.clip(values, -size, size)


def wrap32(values):
    return (values + 2**31) % 2**32 - 2**31


def ceil_div(number, divisor):
    return -(-number // divisor)


@cache
def table(name):
    with np.load(TABLES / f"{name}.npz") as archive:
        return {key: archive[key].astype(np.int64) for key in archive}
