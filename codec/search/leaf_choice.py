"""The best leaf for one node."""

from typing import Any

from bitstream import lanes
from bitstream.network import Stream
from bitstream.primitive import primitive
from codec.search.candidates import nominate
from codec.search.trial import try_leaf, try_seeded
from codec.search.workbench import DOOM, DRAFT, IMPORTANCE, NEVER, PIXEL_BITS, SPARE, Plan, Search
from codec.tree.canvas import Canvas, enter_leaf
from codec.tree.leaves import (
    BLOCK,
    BY_PIXEL,
    CELL,
    DIRECTIONAL,
    LANES,
    MATCHED,
    PAINTED,
    SEEDED,
    Tree,
    claim,
    may_be,
    start_leaf,
)
from codec.tree.patches import find_matches
from codec.tree.reconstruction import paint_leaf
from codec.tree.seeds import LEVELLING, SLOPING
from codec.tree.transforms import SCALE_BITS

_ALWAYS_TRIED = (
    (SEEDED, LEVELLING),
    (SEEDED, SLOPING),
    (BY_PIXEL, 0),
)  # a luma estimate misjudges them
_ESTIMATE_SLACK = 1.03  # how far off an estimate may be, on top of the effort's margin


@primitive
def choose_leaf(
    search: Search,
    plan: Plan,
    counter: Stream,
    tree: Tree,
    canvas: Canvas,
    node: Any,
    left: Any,
    above: Any,
) -> float:
    """Add the best leaf to the tree and paint it. Returns its cost; `NEVER` if none is allowed."""
    bench, trials, state = search.bench, search.trials, tree.state
    index, draft = state.leaf_count, trials[DRAFT]
    doom = survey(search, DOOM, node)
    if 0 < doom < 1 or (doom and min(node.width, node.height) < BLOCK):
        return NEVER
    trials[DRAFT] = trials[SPARE]
    start_leaf(draft, node, state.level_count)
    enter_leaf(canvas, tree.offsets, draft, index)
    scale = canvas.block.scale / (1 << SCALE_BITS)
    weight = survey(search, IMPORTANCE, node) * scale * scale
    bench.inverse_scale, bench.lagrangian = 1 / scale, bench.tile_lagrangian / weight
    load_source(search, draft)

    if doom or len(plan.leaves):
        trials[0], bench.finalist_count = trials[DRAFT], 1
        trials[0].kind = PAINTED
        if not doom:
            _follow_plan(
                trials[0], plan.leaves[plan.owners[node.y // CELL, node.x // CELL]], canvas
            )
    else:
        nominate(search, counter, state, canvas, left, above)
        limit = bench.scores[0] * _ESTIMATE_SLACK + bench.margin * bench.lagrangian
        while bench.scores[bench.finalist_count - 1] > limit:
            bench.finalist_count -= 1
        for kind, mode in _ALWAYS_TRIED:
            if mode < bench.seeded_modes and may_be(state, draft, kind):
                trials[bench.finalist_count] = trials[SPARE]
                leaf = trials[bench.finalist_count]
                start_leaf(leaf, node, state.level_count)
                leaf.kind, leaf.mode = kind, mode
                bench.finalist_count += 1

    best, levels = NEVER, 0
    for number in range(bench.finalist_count):
        leaf, cost = trials[number], 0.0
        if leaf.kind == BY_PIXEL:
            blocks = leaf.width * leaf.height // (BLOCK * BLOCK)
            cost = bench.lagrangian * survey(search, PIXEL_BITS, node) * blocks
        if leaf.kind == SEEDED:
            cost = try_seeded(bench, counter, state, canvas.block, leaf, left, above, best)
        else:
            cost += try_leaf(bench, counter, state, canvas, leaf, left, above, best - cost)
        if cost < best:
            best, tree.leaves[index] = cost, trials[number]
            levels = leaf.counts[0] + leaf.counts[1] + leaf.counts[2]
            for i in range(levels):
                tree.levels[leaf.start + i] = bench.levels[i]
    paint_leaf(canvas, tree.leaves[index], tree.levels)
    claim(tree.owners, node, index)
    state.leaf_count, state.level_count = index + 1, state.level_count + levels
    return best * weight


@primitive
def survey(search: Search, which: int, node: Any) -> float:
    """The mean of one of the surveys over the node's 8×8 blocks."""
    summed, count = 0.0, 0
    for row in range(node.y // BLOCK, (node.y + node.height - 1) // BLOCK + 1):
        for column in range(node.x // BLOCK, (node.x + node.width - 1) // BLOCK + 1):
            summed, count = summed + search.surveys[which, row, column], count + 1
    return summed / count


@primitive
def load_source(search: Search, leaf: Any) -> None:
    for plane in range(len(search.source)):
        for y in range(leaf.height):
            for x in range(0, leaf.width, LANES):
                row = lanes.load(search.source, (plane, leaf.y + y, leaf.x + x), LANES)
                lanes.store(search.bench.source, (plane, y, x), row)


@primitive
def _follow_plan(leaf: Any, planned: Any, canvas: Canvas) -> None:
    leaf.kind, leaf.mode, leaf.transform = planned.kind, planned.mode, planned.transform
    leaf.dx, leaf.dy, leaf.matches, leaf.blends = (
        planned.dx,
        planned.dy,
        planned.matches,
        planned.blends,
    )
    if leaf.kind == MATCHED and find_matches(canvas, leaf) == 0:
        leaf.kind, leaf.matches, leaf.blends = DIRECTIONAL, 0, False
