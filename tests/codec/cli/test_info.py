import json
from pathlib import Path

import numpy as np
from PIL import Image

import codec
from codec.encoding.analysis.overlay import draw_block_map


def test_info_states_the_facts(lacuna, photo):
    data = codec.encode(photo, max_error=3, metadata={"xmp": b"12345"})
    Path("a.lac").write_bytes(data)
    facts = json.loads(lacuna("info a.lac --json").out)
    expected = {"width": 64, "height": 48, "channels": 3, "dtype": "uint8", "max_error": 3}
    assert facts.items() >= (expected | {"bytes": len(data), "metadata": {"xmp": 5}}).items()
    text = lacuna("info a.lac").out
    assert all(part in text for part in ["64x48, RGB, uint8", "within 3", "xmp 5 B", "exemplars"])


def test_metadata_sends_no_control_codes(lacuna, photo):
    hostile = "\x1b]0;title\x07\x9b2J\r\u202e"
    metadata = {hostile: hostile.encode(), "comment": hostile.encode()}
    Path("a.lac").write_bytes(codec.encode(photo, lossless=True, metadata=metadata))
    for text in (
        lacuna("info a.lac").out,
        lacuna("info a.lac --json").out,
        lacuna("decode a.lac").err,
    ):
        assert "title" in text
        assert text.replace("\n", "").isprintable()


def test_the_map_covers_the_picture(lacuna, photo):
    lacuna("encode photo.png")
    assert lacuna("info photo.lac --map map.png").status == 0
    with Image.open("map.png") as drawn:
        assert (drawn.mode, drawn.width / drawn.height) == ("RGB", 64 / 48)


def test_the_map_of_floats_shows_them_over_their_range(lacuna, photo):
    levels = photo[..., 0].copy()
    levels[:8], levels[8:10] = 0, [[0], [255]]
    heights = levels / np.float32(1000) - 5
    heights[:8] = np.nan
    data = codec.encode(heights, effort=1)
    Path("terrain.lac").write_bytes(data)
    assert lacuna("info terrain.lac --map map.png").status == 0
    with Image.open("map.png") as drawn:
        assert np.array_equal(drawn, draw_block_map(data, levels))


def test_methods_lists_each_with_its_options(lacuna):
    from inpainting import METHODS

    rows = lacuna("methods").out.splitlines()[1:]
    assert [row.split()[0] for row in rows] == list(METHODS)
    for name, method in METHODS.items():
        text = lacuna(f"methods {name}").out
        assert all(option in text for option in method.options)
    assert lacuna("methods biharmonik").refused("did you mean biharmonic")
