"""Records: working memory that kernels pass as one pointer, and whose arrays have known shapes."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, cast

import numpy as np
from numpy.typing import DTypeLike

from bitstream.aligned import aligned_zeros


class _Field(NamedTuple):
    dtype: DTypeLike
    shape: tuple[int, ...]


def field(dtype: DTypeLike, *shape: int) -> Any:
    """One number in a `Record`, or an array of `shape`."""
    return _Field(dtype, shape)


def fields_of(settings: type) -> np.dtype:
    """The dtype that holds a `NamedTuple` of plain numbers."""
    return np.dtype(list(settings.__annotations__.items()), align=True)


class Record:
    """Describes a numpy record once: for numpy as `dtype`, and for the type checker as a class.

    Kernels read a field as `leaf.x`. Plain Python holds a `np.void`, and reads it as `leaf["x"]`.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = [(name, *it) for name, it in vars(cls).items() if isinstance(it, _Field)]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def new(cls) -> Self:
        """One of these, all zeros, that starts on a cache line."""
        return cast(Self, aligned_zeros(1, cls.dtype)[0])

    if TYPE_CHECKING:

        def __getitem__(self, name: str) -> Any: ...
        def __setitem__(self, name: str, value: Any) -> None: ...
