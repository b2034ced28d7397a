"""One measured and verified round trip of a raster or a stack."""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import imagecodecs
import numpy as np
import PIL

from eval.codecs.lacuna import Lacuna
from eval.errors import EvalError
from eval.fingerprints import array_digest, source_digest
from eval.results import Results, Row, processor
from eval.timing import timed

_PEER_SLACK = 1.001  # a peer's bound may hold only before its samples are rounded to their type


class Contender(NamedTuple):
    """Both functions take the bound last, which is 0 for lossless. Ours are named `lacuna…`."""

    encode: Callable[[np.ndarray, float], bytes]
    decode: Callable[[bytes, np.ndarray, float], np.ndarray]  # is given the original, for its shape


def remembered(
    results: Results, name: str, contender: Contender, case: object, measure: Callable[[], Row]
) -> Row:
    """What `measure` gives, or gave for this `case` while the contender's code was the same."""
    code = source_digest(sys.modules[contender.encode.__module__])
    is_ours = name.startswith("lacuna")
    version = Lacuna().version() if is_ours else imagecodecs.version()
    return results.remember((name, case, code, version, PIL.__version__, processor()), measure)


def exact_rows(
    contenders: dict[str, Contender],
    samples: np.ndarray,
    bound: float,
    results: Results,
    notes: list[str],
) -> Iterator[Row]:
    """A row for each contender that keeps the bound."""
    case = array_digest(samples), bound
    for name, contender in contenders.items():

        def measure(contender: Contender = contender, name: str = name) -> Row:
            if name.startswith("lacuna"):  # pay for loading before the clock starts
                contender.encode(samples[tuple(slice(48) for _ in samples.shape)], bound)
            data, encoding = timed("encode", contender.encode, samples, bound)
            back, decoding = timed("decode", contender.decode, data, samples, bound)
            slack = 1 if name.startswith("lacuna") else _PEER_SLACK
            holds = is_within(back, samples, bound * slack)
            return {"bytes": len(data), "holds": holds} | encoding | decoding

        try:
            row = remembered(results, name, contender, case, measure)
        except imagecodecs.DelayedImportError:
            notes.append(f"{name} skipped: this imagecodecs is built without it")
            continue
        if row.pop("holds"):
            yield {"codec": name} | row
        elif name.startswith("lacuna"):
            raise EvalError(f"{name} broke the bound of {bound}")
        else:
            notes.append(f"{name} skipped: it broke the bound of {bound:g}")


def is_within(back: np.ndarray, samples: np.ndarray, bound: float) -> bool:
    """Whether the data is within `bound`, and all else is where it was."""
    if back.shape != samples.shape:
        return False
    if not bound:
        return np.array_equal(back, samples, equal_nan=samples.dtype.kind == "f")
    data = np.isfinite(samples)
    errors = np.subtract(back[data], samples[data], dtype=np.float64)
    rest_is_kept = np.array_equal(back[~data], samples[~data], equal_nan=True)
    return rest_is_kept and bool((np.abs(errors) <= bound).all())
