"""The commands on the real codec."""

import numpy as np
from PIL import Image

import codec
from eval.rd.summary import bd_rates


def test_exact_rows_are_real_files(measure, folder):
    _, run = measure("exact --codecs lacuna --only face")
    file = codec.encode(np.asarray(Image.open(folder / "face.png")), lossless=True)
    assert (run["rows"][0]["bytes"], run["rows"][0]["largest_error"]) == (len(file), 0)
    _, run = measure("exact --codecs lacuna --only grey --max-error 3", "exact-within-3")
    assert run["rows"][0]["largest_error"] == 3


def test_variants_reach_the_codec_and_span_the_range(measure, folder):
    printed, run = measure(
        "rd --codecs lacuna:psnr:no-inpainting --anchor jpeg --metrics psnr --only face"
    )
    ours = {row["quality"]: row for row in run["rows"] if row["codec"].startswith("lacuna")}
    pixels = np.asarray(Image.open(folder / "face.png"))
    assert ours[40]["bytes"] == len(codec.encode(pixels, quality=40, tune="psnr", inpainting=False))
    assert ours[40]["removed"] == 0 and "pixels removed" in printed
    (comparison,) = bd_rates(run["rows"], "lacuna:psnr:no-inpainting", "jpeg", "psnr").values()
    assert comparison.covered > 0.95 and comparison.percent < 0


def test_rows_of_older_code_are_not_reused_but_the_peers_are(measure, monkeypatch):
    def times():
        words = "rd --codecs lacuna --qualities 40 --anchor avif --metrics psnr --only grey"
        return {row["codec"]: row["encode_wall"] for row in measure(words)[1]["rows"]}

    before = times()
    assert times() == before
    monkeypatch.setattr("eval.codecs.lacuna.package_digest", lambda *packages: "newer")
    after = times()
    assert after["avif"] == before["avif"] and after["lacuna"] != before["lacuna"]


def test_the_demo_writes_a_real_file_with_blocks_left_out(invoke, folder, out):
    printed = invoke("demo --remove 0.3 --out", out, folder / "face.png")
    data = (out / "face.lac").read_bytes()
    assert f"{len(data):,}" in printed and "JPEG" in printed and "AVIF" in printed
    sheet = np.asarray(Image.open(out / "face-stages.png"))
    marked = np.count_nonzero((sheet == (255, 0, 255)).all(axis=2))
    assert marked >= round(codec.info(data).removed * 96 * 112) > 0
