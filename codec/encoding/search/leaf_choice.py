"""The best leaf for one node."""

from bitstream import lanes
from bitstream.network import Stream
from bitstream.primitive import primitive
from codec.encoding.search.shortlist import misspells, nominate
from codec.encoding.search.spectrum import subtract_prediction
from codec.encoding.search.trial import try_leaf, try_seeded
from codec.encoding.search.workspace import (
    CANDIDATE,
    CHROMA_IMPORTANCE,
    IMPORTANCE,
    MUST_REMOVE,
    NEVER,
    PIXEL_BITS,
    SPARE,
    Plan,
    Search,
    turn_to,
)
from codec.format.tree.canvas import PLAIN, Canvas, copy_pixels, enter_leaf
from codec.format.tree.leaves import (
    BLOCK,
    BY_PIXEL,
    CELL,
    COPIED,
    DIRECTIONAL,
    LANES,
    MATCHED,
    PAINTED,
    SEEDED,
    Leaf,
    Node,
    Tree,
    claim,
    may_be,
    start_leaf,
)
from codec.format.tree.patches import find_matches
from codec.format.tree.reconstruction import lay_leaf, paint_leaf, predict
from codec.format.tree.seeded_fill import LEVELLING, SLOPING
from codec.format.tree.transforms import SCALE_BITS

_ALWAYS_TRIED = (
    (SEEDED, LEVELLING),
    (SEEDED, SLOPING),
    (BY_PIXEL, 0),
)  # a luma estimate misjudges them
_ESTIMATE_SLACK = 1.03  # how far off an estimate may be, on top of the effort's margin
_MOST_SEEDED_LEVELS = 14  # four seeds cannot stand in for a longer scan
_BORDER_BITS = 0.8  # for each pixel at which the pixel coder cannot see the leaf beside it


@primitive
def choose_leaf(
    search: Search,
    plan: Plan,
    counter: Stream,
    tree: Tree,
    canvas: Canvas,
    node: Node,
    left: Leaf,
    above: Leaf,
) -> float:
    """Add the best leaf to the tree and paint it. Returns its cost; `NEVER` if none is allowed."""
    work, trials, state = search.work, search.trials, tree.state
    index, candidate = state.leaf_count, trials[CANDIDATE]
    removed_share = _mean_over(search, MUST_REMOVE, node)
    if 0 < removed_share < 1 or (removed_share and min(node.width, node.height) < BLOCK):
        return NEVER
    trials[CANDIDATE] = trials[SPARE]
    start_leaf(candidate, node, state.level_count)
    enter_leaf(canvas, tree.offsets, candidate, index)
    for plane, importance in enumerate((IMPORTANCE, CHROMA_IMPORTANCE)):
        scale = work.scales[plane] = canvas.block.scales[plane] / (1 << SCALE_BITS)
        work.weights[plane] = _mean_over(search, importance, node) * scale * scale
    turn_to(work, 0)
    load_source(search, candidate)

    if removed_share or len(plan.leaves):
        trials[0], work.finalist_count = trials[CANDIDATE], 1
        trials[0].kind = PAINTED
        if not removed_share:
            _follow_plan(
                search, trials[0], plan.leaves[plan.owners[node.y // CELL, node.x // CELL]], canvas
            )
    else:
        nominate(search, counter, state, canvas, left, above)
        limit = work.scores[0] * _ESTIMATE_SLACK + work.effort.margin * work.lagrangian
        while work.scores[work.finalist_count - 1] > limit:
            work.finalist_count -= 1
        for kind, mode in _ALWAYS_TRIED:
            if mode < work.effort.seeded_modes and may_be(state, candidate, kind):
                trials[work.finalist_count] = trials[SPARE]
                leaf = trials[work.finalist_count]
                start_leaf(leaf, node, state.level_count)
                leaf.kind, leaf.mode = kind, mode
                work.finalist_count += 1

    best, levels, work.least_chroma = NEVER, 0, 0.0
    for number in range(work.finalist_count):
        leaf, cost = trials[number], 0.0
        if leaf.kind == BY_PIXEL:
            cost = work.lagrangian * _pixel_bits(search, node, left, above)
        if leaf.kind == SEEDED:
            if levels and tree.leaves[index].counts[0] > _MOST_SEEDED_LEVELS:
                continue
            cost = try_seeded(work, counter, state, canvas.block, leaf, left, above, best)
        else:
            cost += try_leaf(work, counter, state, canvas, leaf, left, above, best - cost)
        if cost < best:
            best, tree.leaves[index] = cost, trials[number]
            levels = leaf.counts[0] + leaf.counts[1] + leaf.counts[2]
            for i in range(levels):
                tree.levels[leaf.start + i] = work.levels[i]
            if leaf.kind == SEEDED:
                paint_leaf(canvas, leaf, tree.levels)
            else:
                lay_leaf(canvas, leaf, tree.levels, leaf.start)
            copy_pixels(canvas.block.chroma[PLAIN, 0], work.residual, leaf)
    claim(tree.owners, node, index)
    state.leaf_count, state.level_count = index + 1, state.level_count + levels
    return best * work.weights[0]


@primitive
def _pixel_bits(search: Search, node: Node, left: Leaf, above: Leaf) -> float:
    """What the pixel coder would spend on the node."""
    blocks = node.width * node.height // (BLOCK * BLOCK)
    border = node.height if node.x and left.kind != BY_PIXEL else 0
    border += node.width if node.y and above.kind != BY_PIXEL else 0
    return _mean_over(search, PIXEL_BITS, node) * blocks + _BORDER_BITS * border


@primitive
def _mean_over(search: Search, which: int, node: Node) -> float:
    """The mean of one of the block maps over the node's 8×8 blocks."""
    summed, count = 0.0, 0
    for row in range(node.y // BLOCK, (node.y + node.height - 1) // BLOCK + 1):
        for column in range(node.x // BLOCK, (node.x + node.width - 1) // BLOCK + 1):
            summed, count = summed + search.block_maps[which, row, column], count + 1
    return summed / count


@primitive
def load_source(search: Search, leaf: Leaf) -> None:
    for plane in range(len(search.source)):
        for y in range(leaf.height):
            for x in range(0, leaf.width, LANES):
                row = lanes.load(search.source, (plane, leaf.y + y, leaf.x + x), LANES)
                lanes.store(search.work.source, (plane, y, x), row)


@primitive
def _follow_plan(search: Search, leaf: Leaf, planned: Leaf, canvas: Canvas) -> None:
    leaf.kind, leaf.mode, leaf.transform = planned.kind, planned.mode, planned.transform
    leaf.dx, leaf.dy, leaf.matches, leaf.blends = (
        planned.dx,
        planned.dy,
        planned.matches,
        planned.blends,
    )
    if leaf.kind != MATCHED and leaf.kind != COPIED:
        return
    # What lies around the leaf may have changed since the plan, and its patch with it.
    if leaf.kind == COPIED or find_matches(canvas, leaf):
        predict(canvas, leaf, 0)
        subtract_prediction(search.work, canvas.block.prediction, leaf, 0)
        if not misspells(search, leaf):
            return
    leaf.kind, leaf.matches, leaf.blends = DIRECTIONAL, 0, False
    leaf.dx = leaf.dy = 0
