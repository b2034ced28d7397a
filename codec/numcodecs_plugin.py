"""The numcodecs codec `lacuna`, which also serves zarr's format 2."""

from typing import Any, Self

from codec.chunks import complete_options, decode_chunk, encode_chunk, stored_options
from codec.extras import needs_extra
from codec.format.header import MAX_PIXELS

with needs_extra("zarr", "the numcodecs plugin"):
    from numcodecs.abc import Codec
    from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

__all__ = ["Lacuna"]


class Lacuna(Codec):
    """Takes the keywords of `codec.encode`, and keeps bands exactly unless they say otherwise."""

    codec_id = "lacuna"

    def __init__(self, **options: Any) -> None:
        self._options = complete_options(options)

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        return cls(**stored_options(config))

    def encode(self, buf: Any) -> bytes:
        return encode_chunk(ensure_ndarray(buf), self._options, MAX_PIXELS)

    def decode(self, buf: Any, out: Any = None) -> Any:
        chunk = decode_chunk(ensure_bytes(buf), threads=self._options.get("threads"))
        return ndarray_copy(chunk, out)

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **self._options}

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        return f"Lacuna({options})"
