"""The zarr 3 array-to-bytes codec `lacuna`."""

import asyncio
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import codec
from codec.chunks import check_dtype, complete_options, decode_chunk, encode_chunk, stored_options
from codec.extras import needs_extra

with needs_extra("zarr", "the zarr plugin"):
    from zarr.abc.codec import ArrayBytesCodec

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer, NDBuffer

__all__ = ["LacunaCodec"]


@dataclass(frozen=True)
class LacunaCodec(ArrayBytesCodec):
    """Takes the keywords of `codec.encode`, and keeps bands exactly unless they say otherwise."""

    is_fixed_size = False

    options: tuple[tuple[str, Any], ...]  # not a dict, because zarr hashes codecs

    def __init__(self, **options: Any) -> None:
        object.__setattr__(self, "options", tuple(sorted(complete_options(options).items())))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**stored_options(data.get("configuration", {})))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "lacuna", "configuration": dict(self.options)}

    def evolve_from_array_spec(self, array_spec: "ArraySpec") -> Self:
        check_dtype(array_spec.dtype.to_native_dtype())
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: "ArraySpec") -> int:
        raise NotImplementedError("the size of a Lacuna chunk depends on its content")

    async def _encode_single(self, chunk_data: "NDBuffer", chunk_spec: "ArraySpec") -> "Buffer":
        chunk = _as_specified(np.asarray(chunk_data.as_numpy_array(), order="C"), chunk_spec)
        data = await asyncio.to_thread(encode_chunk, chunk, dict(self.options))
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: "Buffer", chunk_spec: "ArraySpec") -> "NDBuffer":
        chunk = await asyncio.to_thread(
            decode_chunk,
            chunk_data.to_bytes(),
            max_pixels=math.prod(chunk_spec.shape),
            threads=dict(self.options).get("threads"),
        )
        return chunk_spec.prototype.nd_buffer.from_numpy_array(_as_specified(chunk, chunk_spec))


def _as_specified(chunk: np.ndarray, spec: "ArraySpec") -> np.ndarray:
    """`chunk` in the shape and byte order of `spec`. A filter may have flattened it."""
    dtype = spec.dtype.to_native_dtype()
    fits = chunk.shape in (spec.shape, (math.prod(spec.shape),))
    if not fits or chunk.dtype.name != dtype.name:
        raise codec.FormatError(
            f"the chunk is {chunk.dtype} {chunk.shape}, not {dtype} {spec.shape}"
        )
    return chunk.reshape(spec.shape).astype(dtype, copy=False)
