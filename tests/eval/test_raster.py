import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage import data

from eval.raster.command import tables
from eval.raster.cutouts import psnr_on
from eval.raster.trial import is_within


def test_each_kind_of_file_is_measured_beside_its_peers(invoke, tmp_path, out):
    photo = data.astronaut()[60:124, 180:244]
    heights = np.where(photo[..., 0] > 230, np.nan, photo.mean(axis=2)).astype(np.float32)
    tifffile.imwrite(tmp_path / "heights.tif", heights)
    tifffile.imwrite(tmp_path / "stack.tif", np.array([photo[..., 0], photo[..., 1]], "i2") - 99)
    frames = [Image.fromarray(np.roll(photo, step, axis=0)) for step in (0, 4, 8)]
    frames[0].save(tmp_path / "film.gif", save_all=True, append_images=frames[1:])
    invoke("raster -j 1 --out", out, tmp_path)
    run = json.loads((out / "raster.json").read_text())
    measured = {(row["picture"], row["codec"]) for row in run["rows"]}
    assert {name for picture, name in measured if picture == "stack.tif"} == {"lacuna", "jxl"}
    assert {("film.gif", "webp"), ("film.gif", "apng"), ("heights.tif", "lerc")} <= measured
    assert len(tables(run)[0].rows) == 7


def test_only_peers_count_as_the_best():
    sizes = {"lacuna": 60, "sz3": 100, "lerc": 120, "rounding, jxl": 80, "lacuna, 16 bits": 50}
    rows = [
        {"picture": "a", "case": "floats", "codec": name, "bytes": size}
        | {"encode_cpu": 3 if name == "lacuna" else 2, "decode_cpu": 1}
        for name, size in sizes.items()
    ]
    assert tables({"rows": rows})[0].rows == [
        ["floats", "1", "-40.0%", "-40.0%", "-25.0%", "1.50x"]
    ]


def test_a_bound_is_broken_by_a_lost_nan():
    raster = np.array([1, np.nan], np.float32)
    assert is_within(raster + 0.5, raster, 0.5) and not is_within(raster + 0.5, raster, 0.4)
    assert not is_within(np.nan_to_num(raster), raster, 9)


def test_an_error_in_alpha_shows_against_the_ground():
    white, faded = np.full((2, 2, 4), 255), np.full((2, 2, 4), [255, 255, 255, 254])
    assert psnr_on(0, white, faded) == pytest.approx(48.13, abs=0.01)
    assert psnr_on(255, white, faded) > 100
