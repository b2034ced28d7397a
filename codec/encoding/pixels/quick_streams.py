"""Making a quick layer's bytes: the tables that suit its numbers, and the numbers by those."""

import numpy as np

from bitstream.fields import pack_string
from bitstream.number_coder import (
    STATE_WORDS,
    TOKENS,
    WHOLE,
    NumberCoder,
    count_tokens,
    number_writer,
    reciprocals,
    shares_of,
    tokens_of,
    write_numbers,
)
from bitstream.range_coder import finish, writer
from codec.format.pixels.header import Header, code_header
from codec.format.pixels.quick.streams import CONTEXTS, Streams, code_weights
from inpainting.jit import kernel

_COUNT_OF_WEIGHT_ONE = 4  # larger gives coarser tables, which take fewer bytes and fit less well
_MOST_BYTES_PER_PIXEL = 8  # of decisions; noise takes under one
_MOST_BYTES_PER_LEVEL = 8
_SPARE_BYTES = 1 << 16  # more than all tables can take


def new_streams(header: Header, pixels: int) -> Streams:
    """Streams with room for a layer of so many pixels: a number for each sample, and for a run."""
    decisions = writer(header.graphic * _MOST_BYTES_PER_PIXEL * pixels + _SPARE_BYTES)
    return Streams(decisions, number_writer(pixels * (len(header.levels) + header.graphic)))


def finish_layer(streams: Streams, header: Header, channels: int, largest: int) -> bytes:
    """The bytes of a layer whose pixels have gone into `streams`."""
    weights, numbers = finish_numbers(streams.numbers, len(header.levels) * CONTEXTS)
    coder = writer(_MOST_BYTES_PER_LEVEL * sum(map(len, header.levels)) + _SPARE_BYTES)
    code_header(coder, header, channels, largest)
    code_weights(coder, weights)
    # A reader's range coder has taken four bytes more than the writer's has given.
    front = finish(coder).ljust(coder.state["position"] + 4, b"\0")
    return front + pack_string(finish(streams.decisions)) + pack_string(numbers)


def finish_numbers(coder: NumberCoder, contexts: int) -> tuple[np.ndarray, bytes]:
    """The weights that suit a writer's notes, and the stream that those make of them."""
    count = int(coder.state["position"])
    words, counts = coder.words[: count + STATE_WORDS], np.zeros((contexts, TOKENS), np.int64)
    if not count:
        return counts, b""
    _count(words[:count], counts.ravel())
    weights = _weights(counts)
    start = _write(words, tokens_of(shares_of(weights)), reciprocals().ravel())
    return weights, words[start:].astype("<u4", copy=False).tobytes()


def _weights(counts: np.ndarray) -> np.ndarray:
    """A count is uncertain by its root, so even steps of the root are worth the same everywhere."""
    units = np.maximum(counts.sum(axis=1, keepdims=True) / WHOLE, _COUNT_OF_WEIGHT_ONE)
    return np.maximum(np.rint(np.sqrt(counts / units)).astype(np.int64), counts > 0)


@kernel
def _count(notes: np.ndarray, counts: np.ndarray) -> None:
    count_tokens(notes, counts)


@kernel
def _write(words: np.ndarray, tokens: np.ndarray, divisors: np.ndarray) -> int:
    return write_numbers(words, tokens, divisors)
