"""A draft is one complete way to code a tile. The encoder makes a few and keeps the cheapest."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bitstream import range_coder
from codec.encoding.lossy.distortion import block_errors
from codec.encoding.search.effort import Effort
from codec.encoding.search.partition import search_tree
from codec.encoding.search.workspace import Goal
from codec.format.lossy_tile import Layout, paint_removed
from codec.format.parts import Parts
from codec.format.tree.canvas import new_canvas, painted_planes
from codec.format.tree.leaves import BLOCK, CELL, new_tree
from codec.format.tree.parameters import Parameters

_TYPICAL_BAND = 24


@dataclass(frozen=True)
class Setup:
    """What a draft is made from: the search's goal, and the layers that leaves may draw on."""

    goal: Goal
    parameters: Parameters
    offsets: np.ndarray
    effort: Effort
    parts: Parts = field(default_factory=dict)
    walls: np.ndarray | None = None
    geometry: np.ndarray | None = None
    exact: np.ndarray | None = None  # the pixel coder's samples
    exact_planes: np.ndarray | None = None
    log_lines: int = 0  # how many of the tree's decisions to log, for training

    @property
    def typical_step(self) -> float:
        """The luma step at a middling frequency, where error has a weight of one."""
        return float(self.parameters.band_steps()[0, _TYPICAL_BAND])

    def allowing(self, kind: int, **changes: object) -> "Setup":
        """This setup with one more kind of leaf, and with `changes` to its goal."""
        parameters = replace(self.parameters, kinds=self.parameters.kinds | (1 << kind))
        return replace(self, parameters=parameters, goal=replace(self.goal, **changes))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Draft:
    """The parts so far, and the planes that they decode to."""

    setup: Setup
    layout: Layout
    parts: Parts
    planes: np.ndarray
    log: np.ndarray

    @property
    def size(self) -> int:
        """In bytes, with one for each part's length."""
        return sum(len(part) + 1 for part in self.parts.values())

    @cached_property
    def errors(self) -> np.ndarray:
        """The weighted error of its own planes."""
        return self.errors_of(self.planes)

    def errors_of(self, planes: np.ndarray) -> np.ndarray:
        """The weighted error of `planes`, by plane and 8×8 block."""
        goal = self.setup.goal
        errors = block_errors(goal.planes, planes, self.setup.parameters)
        return errors * [goal.importance_of(plane) for plane in range(len(planes))]

    def by_leaf(self, by_block: np.ndarray) -> np.ndarray:
        """Values by plane and 8×8 block, summed for each leaf that is made of whole blocks."""
        tree = self.layout.tree
        owners = tree.owners[:: BLOCK // CELL, :: BLOCK // CELL]
        return np.bincount(owners.ravel(), by_block.sum(axis=0).ravel(), tree.state["leaf_count"])

    def price(self, bits: float | np.ndarray) -> Any:
        """What `bits` weigh against error."""
        return bits * self.setup.goal.lagrangian

    def cost(self, dearer: float = 1.0) -> float:
        """Error plus the price of the parts, at so many times the usual price."""
        return self.errors.sum() + self.price(8 * self.size * dearer)

    def painted(self) -> "Draft":
        """This draft once the leaves that wait for edge-based inpainting have had it."""
        planes = paint_removed(self.planes, self.layout)
        return self if planes is self.planes else replace(self, planes=planes)

    def with_stage(self, name: str, part: bytes, planes: np.ndarray) -> "Draft":
        """This draft after one more of the decoder's stages."""
        return replace(self, parts=self.parts | {name: part}, planes=planes)


def make_draft(setup: Setup) -> Draft:
    """Search for the setup's best tree, and write it."""
    parameters, shape = setup.parameters, setup.goal.planes.shape
    tree = new_tree(shape, parameters)
    tree.offsets[...] = setup.offsets
    canvas = new_canvas(tree, setup.geometry, setup.exact_planes)
    stream = search_tree(setup.goal, setup.effort, parameters, tree, canvas, setup.log_lines)
    parts = setup.parts | {"tree": parameters.pack() + range_coder.finish(stream.coder)}
    walls = np.zeros(shape[1:], np.uint8) if setup.walls is None else setup.walls
    log = stream.log[: stream.model["logged"]]
    return Draft(setup, Layout(parameters, tree, walls), parts, painted_planes(canvas), log)
