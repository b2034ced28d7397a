"""What the fusion network would be shown on coded pictures, and what it should answer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from codec.encoding.lossy.drafts import Draft
from codec.encoding.search.leaf_choice import load_source
from codec.encoding.search.spectrum import (
    subtract_prediction,
    transform_difference,
    weigh_spectrum,
)
from codec.encoding.search.workspace import Search, new_search
from codec.format.tree.canvas import GRID, Canvas, enter_leaf, new_canvas
from codec.format.tree.fusion import load_inputs
from codec.format.tree.leaves import Tree, leaves_of
from codec.format.tree.patches import find_matches
from codec.format.tree.perceptron import INPUTS
from codec.format.tree.transforms import SCALE_BITS
from inpainting.jit import kernel

_SHIFT = 6  # pixels; further, and the leaves' sizes would no longer suit what lies in them
_PLANE_TURNS = 7  # of so many leaves, one is sampled in each chroma plane
_WEIGHT_LIMIT = 1000.0


class Samples(NamedTuple):
    """`wanted` holds the lowest cosine coefficients of the error, in steps. `weights` is what a
    unit of the network's output is worth in each."""

    inputs: np.ndarray
    wanted: np.ndarray
    weights: np.ndarray
    sides: np.ndarray  # of the leaf: down, across


def samples_of(draft: Draft, shifts: int, random: np.random.Generator) -> list[Samples]:
    """A sample a leaf. Each of the `shifts` moves the picture under its tree, for new ones."""
    tree, found = draft.layout.tree, []
    canvas, room = new_canvas(tree, None, None), len(leaves_of(tree))
    for shift in range(shifts):
        by, sign = random.integers(_SHIFT + 1, size=2) * (shift > 0), (-1) ** shift
        source, decoded = (
            sign * np.roll(it, by, (1, 2)) for it in (draft.setup.goal.planes, draft.planes)
        )
        canvas.planes[..., : decoded.shape[2]] = decoded
        search = new_search(replace(draft.setup.goal, planes=source), tree, draft.setup.effort)[0]
        inputs, sides = np.zeros((room, INPUTS), np.int16), np.zeros((room, 2), np.uint8)
        wanted, weights = np.zeros((2, room, GRID, GRID), np.float32)
        count = _sample(search, tree, canvas, shift, Samples(inputs, wanted, weights, sides))
        halves = (it[:count].astype(np.float16) for it in (wanted, weights.clip(0, _WEIGHT_LIMIT)))
        found.append(Samples(inputs[:count].copy(), *halves, sides[:count]))  # type: ignore[call-arg]
    return found


def joined(parts: list[Samples]) -> Samples:
    """All `parts` as one."""
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _sample(search: Search, tree: Tree, canvas: Canvas, shift: int, samples: Samples) -> int:
    work, block, count = search.work, canvas.block, 0
    for index in range(tree.state.leaf_count):
        leaf = tree.leaves[index]
        enter_leaf(canvas, tree.offsets, leaf, index)
        if find_matches(canvas, leaf) == 0:
            continue
        load_source(search, leaf)
        plane = max((index + shift) % _PLANE_TURNS - _PLANE_TURNS + len(canvas.planes), 0)
        work.inverse_scale = (1 << SCALE_BITS) / block.scales[plane]
        contrast = load_inputs(canvas, leaf, plane)
        subtract_prediction(work, block.prediction, leaf, plane)
        transform_difference(work, leaf, 0)
        weigh_spectrum(work, leaf, plane, 0, 0.0)
        for i in range(INPUTS):
            samples.inputs[count, i] = block.perceptron.values[i]
        for v in range(min(leaf.height, GRID)):
            for u in range(min(leaf.width, GRID)):
                inverse = work.inverse_steps[0, plane, leaf.height + v, leaf.width + u]
                samples.wanted[count, v, u] = work.coefficients[v, u]
                samples.weights[count, v, u] = contrast * inverse * work.inverse_scale
        samples.sides[count, 0], samples.sides[count, 1] = leaf.height, leaf.width
        count += 1
    return count
