import numpy as np
import pytest

from codec.format.seams import smooth_seams
from codec.format.tree.leaves import COPIED, new_tree
from codec.format.tree.parameters import Parameters

STEP = 16_000


def two_leaves(jump, kind=0):
    """Two 32×32 leaves side by side on one slope, the second `jump` higher."""
    tree = new_tree((1, 32, 64), Parameters(STEP))
    tree.state["leaf_count"], tree.owners[:] = 2, np.arange(16) // 8
    tree.leaves["width"] = tree.leaves["height"] = 32
    tree.leaves["kind"][1] = kind
    line = 100 * np.arange(64) + jump * (np.arange(64) >= 32)
    return np.tile(line, (1, 32, 1)).astype(np.int32), tree


def smoothed(planes, tree):
    result = planes.copy()
    smooth_seams(result, tree, b"\0\x10")
    return result


@pytest.mark.parametrize("jump", [2048, -2048])
def test_a_small_step_is_spread_over_both_sides(jump):
    planes, tree = two_leaves(jump)
    spread = np.sign(jump) * (2 * np.arange(16) + 1) ** 2
    expected = planes + np.concatenate([np.zeros(16), spread, -spread[::-1], np.zeros(16)])
    np.testing.assert_array_equal(smoothed(planes, tree), expected)
    turned = tree._replace(owners=np.ascontiguousarray(tree.owners.T))
    upright = np.ascontiguousarray(planes.swapaxes(1, 2))
    np.testing.assert_array_equal(smoothed(upright, turned), expected.swapaxes(1, 2))


@pytest.mark.parametrize(("jump", "kind"), [(2 * STEP, 0), (2048, COPIED)])
def test_a_real_edge_and_a_copied_patch_are_left_alone(jump, kind):
    planes, tree = two_leaves(jump, kind)
    np.testing.assert_array_equal(smoothed(planes, tree), planes)
