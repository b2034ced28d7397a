"""Method options: read from a method's signature, and checked before the method runs."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, get_args, get_origin

import numpy as np

from inpainting.arrays import Mask


@dataclass(frozen=True)
class Rule:
    wording: str
    holds: Callable[[Any], bool]


Count = Annotated[int, Rule("a whole number from 1", lambda value: value >= 1)]
Whole = Annotated[int, Rule("a whole number from 0", lambda value: value >= 0)]
PatchSize = Annotated[
    int, Rule("an odd number from 3 to 255", lambda value: 3 <= value <= 255 and value % 2 == 1)
]
Positive = Annotated[float, Rule("a number above 0", lambda value: 0 < value < math.inf)]
NonNegative = Annotated[float, Rule("a number from 0", lambda value: 0 <= value < math.inf)]
Fraction = Annotated[float, Rule("a number above 0, up to 1", lambda value: 0 < value <= 1)]
Flag = Annotated[bool, Rule("true or false", lambda value: True)]
# A mask of the picture's size: guides, barriers, edges or a source region.
Strokes = Mask | None

_ACCEPTED: dict[type, Any] = {int: Integral, float: Real, bool: bool | np.bool_}


@dataclass(frozen=True)
class Option:
    """One keyword of a method. `type` is int, float, bool or, for a mask, numpy.ndarray."""

    name: str
    type: type
    default: Any
    rule: Rule | None = None

    def check(self, value: Any, shape: tuple[int, ...]) -> Any:
        """The value as the method takes it, for a picture of this shape."""
        if self.rule is None:
            return None if value is None else as_mask(value, shape, self.name)
        if not (isinstance(value, _ACCEPTED[self.type]) and self.rule.holds(value)):
            raise ValueError(f"option {self.name} must be {self.rule.wording}, not {value!r}")
        return self.type(value)


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    options = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            is_scalar = get_origin(parameter.annotation) is Annotated
            kind, rule = get_args(parameter.annotation) if is_scalar else (np.ndarray, None)
            options[name] = Option(name, kind, parameter.default, rule)
    return options


def as_mask(strokes: Any, shape: tuple[int, ...], name: str) -> Mask:
    """True where `strokes` is non-zero, in any channel if it has channels."""
    strokes = np.asarray(strokes)
    if strokes.dtype.kind not in "buif" or strokes.ndim not in (2, 3):
        raise ValueError(
            f"{name} must be an (H, W) array of numbers, not {strokes.dtype} {strokes.shape}"
        )
    if strokes.shape[:2] != shape[:2]:
        raise ValueError(
            f"{name} has shape {strokes.shape[:2]} but the picture has shape {shape[:2]}"
        )
    mask = strokes.astype(bool, copy=False)
    return np.ascontiguousarray(mask.any(axis=2) if mask.ndim == 3 else mask)
