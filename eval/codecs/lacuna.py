"""Lacuna, with its options spelled in its name: `lacuna:psnr:e3:no-inpainting`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import codec
from eval.codecs.interface import Codec
from eval.errors import EvalError
from eval.fingerprints import package_digest
from eval.results import Row

_SPELLING = "visual, texture, psnr, e1 to e9, no-inpainting, fast, remove=R, tile=N or no-data=V"


@dataclass(frozen=True)
class Lacuna(Codec):
    options: tuple[tuple[str, Any], ...] = ()
    exact: bool = False
    threads: int = 1

    @classmethod
    def named(cls, name: str, peers: Iterable[str], exact: bool = False) -> "Lacuna":
        family, *parts = name.split(":")
        if family != "lacuna":
            raise EvalError(f"unknown codec {name!r}; choose from lacuna, {', '.join(peers)}")
        return cls(tuple(sorted(dict(map(_option, parts)).items())), exact)

    def version(self) -> str:
        return package_digest("bitstream", "codec", "inpainting")

    def encode(self, pixels: np.ndarray, setting: float) -> bytes:
        options: dict[str, Any] = dict(self.options, threads=self.threads)
        if not self.exact:
            options["quality"] = setting
        else:
            options |= {"max_error": int(setting)} if setting else {"lossless": True}
        try:
            return codec.encode(pixels, **options)
        except ValueError as error:
            raise EvalError(f"Lacuna refused {options}: {error}") from error

    def decode(self, data: bytes, like: np.ndarray, setting: float) -> np.ndarray:
        return codec.decode(data, threads=self.threads)

    def warm_up(self, pixels: np.ndarray, setting: float) -> None:
        # Which kernels run depends on the content, so a corner would leave some of them cold.
        if self.exact and dict(self.options).get("fast_decode"):
            every_model = replace(self, options=(*self.options, ("effort", 9)))
            self.decode(every_model.encode(pixels[:64, :64], setting), pixels, setting)
        step = max(1, min(pixels.shape[:2]) // 192)
        small = np.ascontiguousarray(pixels[::step, ::step])
        self.decode(self.encode(small, setting), small, setting)

    def describe(self, data: bytes) -> Row:
        info = codec.info(data)
        return {"removed": float(info.removed), "sections": dict(info.sections)}


def _option(part: str) -> tuple[str, Any]:
    if part in ("visual", "texture", "psnr"):
        return "tune", part
    if part == "no-inpainting":
        return "inpainting", False
    if part == "fast":
        return "fast_decode", True
    if match := re.fullmatch(r"e([1-9])", part):
        return "effort", int(match[1])
    if match := re.fullmatch(r"remove=(\d*\.?\d+)", part):
        return "remove", float(match[1])
    if match := re.fullmatch(r"(tile|no-data)=(\d+)", part):
        return match[1].replace("-", "_"), int(match[2])
    raise EvalError(f"unknown option {part!r} of lacuna; choose from {_SPELLING}")
