"""Released files must decode to the same pixels for ever. Never regenerate these: add to them."""

import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import codec
from codec.format.changes import unpack_changes
from codec.format.detail.recipe import unpack_recipe
from codec.format.header import SAMPLE_TYPES
from codec.format.layers.syntax import LAYER_PARTS, unpack_layers
from codec.format.lossy_tile import read_layout
from codec.format.parts import PART_NAMES, unpack_parts
from codec.format.sections import File
from codec.format.tree import leaves
from codec.format.tree.patches import FUSED, MATCH_MODES
from codec.format.tree.transforms import TRANSFORMS
from eval.fuzz import CHECKED_CACHE
from eval.golden import FOLDER, FRAME_HASHES, HASHES, frames_hash, pixel_hash

EXPECTED = json.loads((FOLDER / HASHES).read_text())
EXPECTED_FRAMES = json.loads((FOLDER / FRAME_HASHES).read_text())
HASH_ALL = """
import json, codec
from eval.golden import FOLDER, pixel_hash
print(json.dumps({p.stem: pixel_hash(codec.decode(p.read_bytes())) for p in FOLDER.glob("*.lac")}))
"""


def run_checked(*arguments):
    """Python with kernels for a CPU of no special features, and with bounds checks."""
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(CHECKED_CACHE)}
    environment = os.environ | checked | {"NUMBA_CPU_NAME": "generic", "LACUNA_DECODER": "python"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=environment, cwd=FOLDER.parents[1], text=True)


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("name", EXPECTED)
def test_pixels_are_unchanged(name):
    data = (FOLDER / f"{name}.lac").read_bytes()
    has_tiles = File(io.BytesIO(data)).header.tile_count > 1  # a thread takes a whole tile
    for threads in (1, 4) if has_tiles else (1,):
        assert pixel_hash(codec.decode(data, threads=threads)) == EXPECTED[name]


@pytest.mark.usefixtures("each_decoder")
def test_a_preview_is_unchanged():
    expected = "6cf778a5ba3c1d1c9acd18cc0e289a41ae83eae10a79031ebf744c573049c8b5"
    assert pixel_hash(codec.preview(FOLDER / "preview.lac")) == expected


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("name", EXPECTED_FRAMES)
def test_frames_are_unchanged(name):
    assert frames_hash(codec.decode_frames(FOLDER / f"{name}.lac")) == EXPECTED_FRAMES[name]


@pytest.mark.slow
def test_pixels_are_the_same_on_a_generic_cpu():
    assert json.loads(run_checked("-c", HASH_ALL)) == EXPECTED


@pytest.mark.slow
def test_malformed_streams_never_leave_their_arrays(tmp_path):
    report = run_checked("-m", "eval", "fuzz", "--count=600", f"--out={tmp_path}")
    assert report.startswith("600 inputs") and report.endswith(" 0 findings\n")


def test_the_files_cover_every_tool():
    part_names, filters, all_leaves, exemplars = set(), set(), [], set()
    for path in FOLDER.glob("*.lac"):
        file = File(io.BytesIO(path.read_bytes()))
        header = file.header
        for index, box in enumerate([] if header.is_layered else header.boxes()):
            parts = unpack_parts(file.tile(0, index))
            part_names |= set(parts)
            filters |= set(parts.get("finishing", b"")[:1])
            if "tree" in parts:
                _, tree, walls = read_layout(parts, header, box)
                all_leaves.append(leaves.leaves_of(tree))
            if "detail" in parts:
                shape = tree.state["channels"], *walls.shape
                recipe = unpack_recipe(parts["detail"], shape, has_boost="painter" not in parts)
                exemplars |= set(recipe.exemplars > 0)
    found = np.concatenate(all_leaves)
    assert part_names == set(PART_NAMES)
    assert filters == {1, 2} and exemplars == {False, True}
    assert set(found["kind"]) == set(range(leaves.KINDS))
    assert set(found["transform"]) == set(range(TRANSFORMS))
    assert set(found["matches"]) == set(range(MATCH_MODES))
    assert set(found["mode"]) == set(range(67))
    assert set(found["width"]) == set(found["height"]) == {4, 8, 16, 32, 64}
    fused = found[(found["kind"] == leaves.MATCHED) & (found["matches"] == FUSED)]
    assert set(fused["width"]) == set(fused["height"]) == {4, 8, 16, 32, 64}
    assert set(fused["blends"]) == set(found["blends"][found["matches"] > FUSED]) == {False, True}
    assert found["seeds"].any(axis=(0, 1)).all() and found["seeds"].any(axis=(0, 2)).all()


def test_the_files_cover_layers_and_frames():
    types, layers, leanings, moves = set(), [], set(), []
    for path in FOLDER.glob("*.lac"):
        file = File(io.BytesIO(path.read_bytes()))
        for number, (header, _, leans_on) in enumerate(file.frames):
            types.add(header.dtype.str[1:])
            leanings.add(None if leans_on is None else number - leans_on > 1)
            payload = file.tile(number, 0) if header.is_layered else b""
            if payload and leans_on is not None:
                moves += unpack_changes(payload).moves
                payload = unpack_changes(payload).layers
            layers += unpack_layers(payload, header.channels) if payload else []
    grids = [layer.parts["grid"] for layer in layers if "grid" in layer.parts]
    forms = [layer.parts["codes"][0] for layer in layers if "codes" in layer.parts]
    assert types == set(SAMPLE_TYPES) and leanings == {None, False, True}
    assert {name for layer in layers for name in layer.parts} == set(LAYER_PARTS)
    assert {grid[0] for grid in grids} == {0, 1, 2}
    assert {form % 8 for form in forms} >= {0, 1, 2} and max(forms) >= 8
    assert {move.down > 0 for move in moves} == {False, True}
