import sys

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

from eval.restore.damage import DAMAGE
from eval.restore.methods import PEERS


def hole_of(damage, seed=0, shape=(512, 512)):
    return DAMAGE[damage](shape, np.random.default_rng(seed))


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_follows_its_seed_and_fits_any_shape(damage):
    first, again, other = (hole_of(damage, seed, (70, 101)) for seed in (0, 0, 1))
    assert first.shape == (70, 101) and first.dtype == bool and 0 < first.mean() < 1
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(("damage", "share"), [("blocks", 0.1), ("pixels", 0.9), ("object", 0.1)])
def test_the_stated_share_is_lost(damage, share):
    assert hole_of(damage).mean() == pytest.approx(share, abs=0.001)


def test_holes_have_their_shapes():
    assert set(hole_of("blocks").reshape(32, 16, 32, 16).sum(axis=(1, 3)).flat) == {0, 256}
    assert ndimage.label(hole_of("object"))[1] == 1
    scratches = hole_of("scratches")
    assert np.quantile(ndimage.distance_transform_edt(scratches)[scratches], 0.97) <= 3


@pytest.mark.parametrize("name", [name for name in PEERS if name != "opencv-fsr-best"])
def test_each_peer_gets_its_mask_and_colours_the_right_way_round(name):
    if name.startswith("opencv"):
        pytest.importorskip("cv2")
    if name.startswith("gmic"):
        pytest.importorskip("gmic")
    original = np.full((64, 80, 3), (200, 90, 40), np.uint8)
    hole = hole_of("object", shape=(64, 80))
    filled = PEERS[name].fill(original * ~hole[..., None], hole)
    assert np.array_equal(filled[~hole], original[~hole])
    assert np.abs(filled.astype(int) - original)[hole].mean() < 4


def test_quality_is_taken_over_the_hole_alone(measure, folder, out):
    original = np.maximum(data.camera()[100:164, 200:264], 1)  # so that only the hole is black
    Image.fromarray(original).save(folder / "grey.png")
    printed, run = measure("restore --only grey --damage text --methods skimage-biharmonic")
    row = run["rows"][-1]
    damaged, restored = (np.asarray(Image.open(out / row[key])) for key in ("damaged", "file"))
    error = np.mean((restored.astype(float) - original)[damaged == 0] ** 2)
    assert row["psnr"] == pytest.approx(10 * np.log10(255**2 / error))
    assert f"{row['psnr']:.2f} dB" in printed


def test_our_methods_run_without_opencv(measure, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    printed, run = measure("restore --damage blocks --methods biharmonic,skimage-biharmonic")
    ours, theirs = (row["psnr"] for row in run["rows"][:2])
    assert ours == pytest.approx(theirs, abs=1)
    assert "The same method elsewhere" in printed
    assert "every picture: opencv-fsr-fast skipped: OpenCV is not installed" in printed


@pytest.mark.slow
def test_a_large_picture_is_timed_on_one_thread_and_two(measure):
    printed, run = measure("restore --limit 1 --large 0.3", "restore-large")
    small, one, two = run["rows"]
    assert one["result"] == two["result"] != small["result"]
    assert one["peak_bytes"] > 0 and "peak memory" in printed
