import numpy as np
import pytest

from eval.codecs.exact import PEERS
from eval.codecs.lacuna import Lacuna
from eval.errors import Unsupported
from eval.exact import tables


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("bound", [0, 10])
def test_each_peer_keeps_the_bound_and_uses_it(name, channels, dtype, bound):
    peak = np.iinfo(dtype).max
    pixels = np.random.default_rng(0).integers(0, peak + 1, (33, 40, *channels), dtype)
    pixels[0], pixels[1, ..., -1] = peak, 0
    peer = PEERS[name]
    if (name, dtype) == ("webp", np.uint16) or (name, channels) == ("jpegls", (2,)):
        with pytest.raises(Unsupported):
            peer.encode(pixels, bound)
        return
    back = peer.decode(peer.encode(pixels, bound), pixels, bound)
    assert back.dtype == dtype and np.abs(back.astype(int) - pixels).max() == bound


def test_the_table_compares_with_the_anchor_and_the_best_peer():
    sizes = {
        "a": {"lacuna": 50, "jxl": 100, "png": 200},
        "b": {"lacuna": 90, "jxl": 100, "png": 60},
    }
    rows = [
        {"picture": picture, "codec": codec, "bytes": size, "bpp": 1}
        | {"encode_cpu": 3 if codec == "lacuna" else 2, "decode_cpu": 1}
        for picture, files in sizes.items()
        for codec, size in files.items()
    ]
    (table,) = tables({"rows": rows, "settings": {"anchor": "jxl", "max_error": 0}})
    assert table.rows[0][3:] == ["-30.0%", "-10.0%", "+0.0%", "1.50x", "0.50x"]


def test_quick_files_are_timed_against_the_anchors_decoding():
    rows = [
        {"codec": "lacuna:fast", "bytes": 80, "encode_cpu": 1, "decode_cpu": 0.5},
        {"codec": "jxl", "bytes": 100, "encode_cpu": 20, "decode_cpu": 4},
    ]
    rows = [row | {"picture": "a", "bpp": 1} for row in rows]
    _, quick = tables({"rows": rows, "settings": {"anchor": "jxl", "max_error": 0}})
    assert quick.rows == [["lacuna:fast", "-20.0%", "-20.0%", "0.25x", "0.12x"]]


def test_a_broken_promise_stops_the_run(invoke, folder, out, monkeypatch):
    monkeypatch.setattr(Lacuna, "encode", lambda self, pixels, setting: b"file")
    monkeypatch.setattr(Lacuna, "decode", lambda self, data, like, setting: like ^ 1)
    monkeypatch.setattr(Lacuna, "describe", lambda self, data: {})
    printed = invoke("exact --codecs lacuna -j 1 --out", out, folder, status=1)
    assert "lacuna failed on face.png: a sample came back off by 1" in printed
