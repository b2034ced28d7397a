import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from codec.encoding.analysis.classification import classify_blocks
from codec.encoding.analysis.edges import extract_edges
from codec.encoding.analysis.selection import necessary_blocks, select_exemplars, variation
from codec.encoding.analysis.thinning import thin
from codec.encoding.analysis.tracing import edge_walls, needed_walls, trace_chains
from inpainting.exact import restore

Y, X = np.mgrid[:96, :96]
DISC = np.hypot(Y - 47.5, X - 45) < 27


def working(grey):
    return (np.asarray(grey, np.int32) - 128) * 1024


def drawn(*strokes):
    edges = np.zeros((96, 96), bool)
    for stroke in strokes:
        edges[stroke] = True
    return edges


def blocks_of(mask):
    return {tuple(block) for block in np.argwhere(mask).tolist()}


def test_an_outline_is_an_edge_and_texture_is_not():
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 50, X.shape), 1)
    edges = extract_edges(working(np.where(X < 48, 60 + noise, 200)))
    assert edges[:, 46:49].any(axis=1).all()
    assert not edges[:, :42].any()


def test_thinning_leaves_one_pixel_and_keeps_a_ring_closed():
    bar = thin(drawn(np.s_[40:43, 10:80]))
    assert (bar[:, 14:76].sum(axis=0) == 1).all()
    chains = trace_chains(thin(DISC & ~ndimage.binary_erosion(DISC, iterations=3)))
    assert (len(chains.loops), len(chains.ends), len(chains.junctions)) == (1, 0, 0)


def test_a_tee_has_three_chains_three_ends_and_a_junction():
    chains = trace_chains(thin(drawn(np.s_[20, 10:80], np.s_[20:70, 44])))
    assert chains.labels.max() == 3
    assert chains.ends.tolist() == [[20, 10], [20, 79], [69, 44]]
    assert chains.junctions.tolist() == [[21, 44]]
    assert not len(chains.loops)


@pytest.mark.parametrize(("row", "rows"), [(43, [5]), (44, [5]), (42, [4, 5]), (45, [5, 6])])
def test_a_block_is_structural_when_over_a_quarter_is_near_an_edge(row, rows):
    structural = classify_blocks(drawn(np.s_[row, :]))
    assert blocks_of(structural) == {(r, column) for r in rows for column in range(12)}


def test_ends_junctions_and_the_textural_rim_are_necessary():
    edges = thin(drawn(np.s_[20, 10:78], np.s_[20:70, 44]))
    structural = classify_blocks(edges)
    necessary = necessary_blocks(trace_chains(edges), structural)
    assert blocks_of(necessary & structural) == {(2, 1), (2, 9), (8, 5), (2, 5)}
    assert necessary[1, 3]
    assert necessary[3, 3]
    assert not necessary[0, 3]


def test_a_loop_keeps_one_block_inside_and_one_outside():
    edges = thin(extract_edges(working(100 + 80 * DISC)))
    structural = classify_blocks(edges)
    kept = necessary_blocks(trace_chains(edges), structural) & structural
    outer, inner = sorted(DISC.reshape(12, 8, 12, 8).mean(axis=(1, 3))[kept])
    assert outer < 0.25
    assert inner > 0.75


def test_walls_follow_a_step_to_the_pixel():
    side = 5 * Y > 2 * X + 130
    luma = working(60 + 120 * side)
    walls = edge_walls(thin(extract_edges(luma)), luma)
    np.testing.assert_array_equal(walls[:-1, 4:-4] >> 1, (side[1:] != side[:-1])[:, 4:-4])


def test_only_walls_at_removed_blocks_are_needed():
    edges, removed = drawn(np.s_[43, :], np.s_[51, :], np.s_[80, :]), np.zeros((12, 12), bool)
    removed[5, 5] = True
    walls = needed_walls(edges, np.zeros((96, 96), np.int32), removed)
    assert blocks_of(walls) == {(43, x) for x in range(36, 53)}


def test_variation_is_taken_on_each_side_of_an_edge():
    planes, walls = working(100 + 20 * (X >= 44))[None], np.zeros((96, 96), np.uint8)
    assert variation(planes, walls)[5, 5] == pytest.approx(10**2 + 2 * (10 + 10))
    walls[:, 43] = 1
    assert variation(planes, walls) == pytest.approx(0)


def test_a_photo_loses_its_share_of_each_class_and_comes_back():
    planes = working(data.camera())[None]
    edges = thin(extract_edges(planes[0]))
    structural = classify_blocks(edges)
    removed = select_exemplars(planes, edges, structural, 0.3)
    assert removed[structural].mean() == pytest.approx(0.3, abs=0.01)
    assert removed[~structural].mean() == pytest.approx(0.3, abs=0.01)
    assert select_exemplars(planes, edges, structural, 1)[removed].all()
    hole = removed.repeat(8, axis=0).repeat(8, axis=1)
    restored = restore(planes, hole, needed_walls(edges, planes[0], removed))
    assert 20 * np.log10(255 * 1024 / np.std(restored - planes)) > 32


def test_a_flat_block_has_no_edges_and_may_go():
    planes = np.zeros((3, 8, 8), np.int32)
    edges = thin(extract_edges(planes[0]))
    removed = select_exemplars(planes, edges, classify_blocks(edges), 0.9)
    assert removed.all()
    assert not needed_walls(edges, planes[0], removed).any()
