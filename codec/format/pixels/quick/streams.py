"""What follows a quick layer's header: the tables of its numbers, then its two streams."""

import io
from typing import NamedTuple

import numpy as np

from bitstream.errors import FormatError
from bitstream.fields import FieldReader
from bitstream.number_coder import TOKENS, NumberCoder, number_reader
from bitstream.range_coder import Coder, reader
from codec.format.pixels.header import code_list

CONTEXTS = 80  # of numbers, in each channel


class Streams(NamedTuple):
    decisions: Coder
    numbers: NumberCoder


def code_weights(coder: Coder, weights: np.ndarray) -> np.ndarray:
    """Write or read the weights of (contexts, `TOKENS`). A reader passes zeros."""
    lengths = code_list(coder, ((weights > 0) * np.arange(1, TOKENS + 1)).max(axis=1))
    if lengths.max() > TOKENS:
        raise FormatError(f"pixel data has a table of {lengths.max()} tokens, above {TOKENS}")
    listed, coded = np.arange(TOKENS) < lengths[:, None], np.zeros_like(weights)
    coded[listed] = code_list(coder, weights[listed])
    return coded


def read_streams(coder: Coder, channels: int) -> tuple[Streams, bytes]:
    """The streams of the layer whose header `coder` has read, and the bytes after."""
    weights = code_weights(coder, np.zeros((channels * CONTEXTS, TOKENS), np.int64))
    fields = FieldReader(io.BytesIO(coder.data[coder.state["position"] :].tobytes()), "pixel data")
    decisions, numbers = fields.string("its decisions"), fields.string("its numbers")
    return Streams(reader(decisions), number_reader(numbers, weights)), fields.stream.read()
