"""A part of a picture, or its preview, with metadata that is true of it."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import codec
from codec.decoder import Reader

RANDOM = np.random.default_rng(0)
SCENE = RANDOM.integers(0, 256, (40, 64), np.uint8)


def test_a_region_needs_only_its_tiles(lacuna):
    Path("a.lac").write_bytes(codec.encode(SCENE, lossless=True, tile=16)[:-5])
    assert lacuna("decode a.lac part.png --region 10,3,30,20 --quiet")[::2] == (0, "")
    assert np.array_equal(Image.open("part.png"), SCENE[3:23, 10:40])
    assert lacuna("decode a.lac end.png --region 60,36,4,4").refused("tile 12")


def test_a_region_of_an_animation_decodes_each_frame_once(lacuna, monkeypatch):
    film = np.stack([SCENE] * 6)
    for number, frame in enumerate(film):
        frame[20, 20 + number] = 0
    Path("a.lac").write_bytes(codec.encode_frames(film, lossless=True, tile=16))
    decoded, decode = [], Reader._decode
    monkeypatch.setattr(Reader, "_decode", lambda *it: decoded.append(it[1]) or decode(*it))
    lacuna("decode a.lac part.npy --region 18,17,12,9")
    assert np.array_equal(np.load("part.npy"), film[:, 17:26, 18:30])
    assert decoded == list(range(6))


@pytest.mark.parametrize(
    ("flag", "scale", "corner"),
    [("--region 10,4,8,8", 30, (500300, 4099880)), ("--preview", 60, (500000, 4100000))],
)
def test_a_map_stays_where_it_is(lacuna, flag, scale, corner):
    place = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 500000, 4100000, 0))]
    tifffile.imwrite("a.tif", SCENE, extratags=place, resolution=(600, 600))
    lacuna("encode a.tif --lossless")
    lacuna(f"decode a.lac b.tif {flag}")
    with tifffile.TiffFile("b.tif") as file:
        page = file.pages.first
        assert page.tags[33550].value == (scale, scale, 0)
        assert page.tags[33922].value == (0, 0, 0, *corner, 0)
        assert page.resolution == (600 * 30 / scale,) * 2


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_region_of_a_stack_keeps_its_axes(lacuna, kind):
    stack = RANDOM.integers(0, 999, (2, 3, 8, 12), np.uint16)
    tifffile.imwrite(
        "a.tif", stack, photometric="minisblack", metadata={"axes": "TZYX"}, **{kind: True}
    )
    lacuna("encode a.tif --lossless")
    lacuna("decode a.lac b.tif --region 1,2,7,5")
    with tifffile.TiffFile("b.tif") as file:
        assert file.series[0].axes == "TZYX"
        assert np.array_equal(file.asarray(), stack[..., 2:7, 1:8])


def test_a_region_of_labels_keeps_their_indices(lacuna):
    image = Image.fromarray(SCENE % 3)
    image.putpalette([9] * 9)
    image.save("a.png")
    lacuna("encode a.png --lossless")
    lacuna("decode a.lac b.png --region 5,6,7,8")
    assert np.array_equal(Image.open("b.png"), SCENE[6:14, 5:12] % 3)


def test_a_preview_needs_only_the_front_of_its_file(lacuna, photo):
    lacuna("encode photo.png --lossless --preview")
    whole = Path("photo.lac").read_bytes()
    Path("front.lac").write_bytes(whole[: len(whole) // 2])
    assert lacuna("decode front.lac small.png --preview").status == 0
    assert np.array_equal(Image.open("small.png"), codec.preview(whole))
