"""Text and icons repeat: a pixel is often what followed the same neighbours last time."""

import numpy as np

from bitstream import lanes
from bitstream.primitive import inlined, primitive, widen
from codec.format.pixels.neighbourhood import MISSED
from codec.format.pixels.quick.counters import SCRAMBLE, decide
from codec.format.pixels.quick.scene import RECALL_CONTEXTS, RECALLS, GraphicModel, Scene
from codec.format.pixels.quick.streams import Streams

# A memory is a pixel, above a check of its neighbours, above how often it has been right.
_TRUST_BITS, _CHECK_BITS = 2, 12
_MOST_TRUST = (1 << _TRUST_BITS) - 1
_CHECK = (1 << _CHECK_BITS) - 1

_WINDOW = 8  # columns of the two rows above that lead to the first memory
_FACTORS = np.cumprod(np.full(_WINDOW, SCRAMBLE))


def new_memories(pixels: int) -> np.ndarray:
    return np.zeros(1 << min(max(pixels.bit_length() - 3, 12), 18), np.int64)


@inlined
def _term(pixel: int, place: int) -> np.uint64:
    return np.uint64(pixel) * _FACTORS[place]


@inlined
def _key(total: np.uint64) -> int:
    return widen((total ^ (total >> 32)) * SCRAMBLE) >> 32


@primitive
def _find_keys(keys: np.ndarray, canvas: np.ndarray, stride: int, scene: Scene) -> None:
    at, up = scene.at, scene.at - stride
    columns = lanes.load(canvas, up - 3, _WINDOW)
    columns += lanes.load(canvas, up - stride - 3, _WINDOW) << 8
    two = _term(scene.west + 1, 0) + _term(scene.north, 1)
    six = two + _term(canvas[up - 1] + 1, 2) + _term(canvas[up + 1], 3)
    six += _term(canvas[at - 2], 4) + _term(canvas[up - stride], 5)
    many = (six + np.uint64(canvas[at - 3])) * SCRAMBLE
    many += lanes.total(lanes.reinterpret(columns, np.uint64) * lanes.load(_FACTORS, 0, _WINDOW))
    keys[0], keys[1], keys[2] = _key(many), _key(six), _key(two)


@inlined
def is_open(model: GraphicModel, candidate: int) -> bool:
    """Whether no memory has put `candidate` forward in vain."""
    if not len(model.linked):
        return True
    wrong = model.state.wrong
    return (wrong[0] != candidate) & (wrong[1] != candidate) & (wrong[2] != candidate)


@inlined
def remember(model: GraphicModel, pixel: int, count: int) -> None:
    """Keep `pixel` under the first `count` keys."""
    for rank in range(count):
        key = model.state.keys[rank]
        slot = (key >> _CHECK_BITS) & (len(model.memories) - 1)
        memory = ((pixel << _CHECK_BITS) | (key & _CHECK)) << _TRUST_BITS
        trust = model.memories[slot] ^ memory  # larger if the slot holds something else
        model.memories[slot] = memory | (min(trust + 1, _MOST_TRUST) * (trust <= _MOST_TRUST))


@primitive
def code_recalled(streams: Streams, model: GraphicModel, canvas: np.ndarray, scene: Scene) -> int:
    """The pixel if a memory holds it, else `MISSED`."""
    state, west, north = model.state, scene.west, scene.north
    north_east = canvas[scene.at - state.stride + 1]
    _find_keys(state.keys, canvas, state.stride, scene)
    state.wrong[0] = state.wrong[1] = state.wrong[2] = MISSED
    tries = 3 * scene.broken
    for rank in range(RECALLS):
        key = state.keys[rank]
        memory = model.memories[(key >> _CHECK_BITS) & (len(model.memories) - 1)]
        candidate, trust = memory >> (_TRUST_BITS + _CHECK_BITS), memory & _MOST_TRUST
        if ((memory >> _TRUST_BITS) ^ key) & _CHECK or (rank and not is_open(model, candidate)):
            continue
        if scene.broken and candidate == west:
            continue
        likeness = (candidate == west) + 2 * (candidate == north) + 4 * (candidate == north_east)
        coarse = RECALL_CONTEXTS + ((4 * rank + trust) * 8 + likeness) * 4 + tries
        if decide(streams, state, coarse, scene.shape, canvas[scene.at] == candidate):
            remember(model, candidate, rank + 1)
            return candidate
        state.wrong[rank] = candidate
        tries += tries < 2
    return MISSED
