import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from eval.codecs.lacuna import Lacuna
from eval.codecs.lossy import Ladder, PillowCodec
from eval.errors import Unsupported
from eval.fingerprints import package_digest
from eval.pictures import find_pictures, load_opaque
from eval.rd.curves import climb
from eval.rd.summary import bd_rates, tables

QUICK = "rd --anchor avif --metrics psnr --codecs"


def test_rows_hold_real_bytes_and_real_quality(measure, folder):
    printed, run = measure(f"{QUICK} jpeg,webp,jpeg2000,jxl --only face")
    original, file = Image.open(folder / "face.png"), io.BytesIO()
    original.save(file, "JPEG", quality=55, optimize=True)
    size = file.tell()
    error = np.mean((np.asarray(Image.open(file), float) - np.asarray(original)) ** 2)
    (row,) = (row for row in run["rows"] if (row["codec"], row["quality"]) == ("jpeg", 55))
    assert (row["bytes"], row["bpp"]) == (size, 8 * size / (96 * 112))
    assert row["psnr"] == pytest.approx(10 * np.log10(255**2 / error))
    assert (
        row["encode_cpu"] > 0 and row["decode_wall"] > 0 and "pillow" in run["machine"]["versions"]
    )
    for codec in ("jpeg", "webp", "jpeg2000", "jxl"):
        (comparison,) = bd_rates(run["rows"], codec, "avif", "psnr").values()
        assert comparison.covered == 1 and f"{comparison.percent:+.1f}% face.png" in printed


def test_saved_results_are_reused_until_the_picture_or_library_changes(
    measure, folder, monkeypatch
):
    def times(words=""):
        rows = measure(f"{QUICK} jpeg --only grey {words}")[1]["rows"]
        return {row["encode_wall"] for row in rows}

    first = times()
    assert times() == first == times("--metrics ssimulacra2,psnr") & first
    monkeypatch.setattr(PillowCodec, "version", lambda self: "newer")
    second = times()
    Image.open(folder / "grey.png").rotate(180).save(folder / "grey.png")
    third = times()
    assert len(first & second) + len(second & third) + len(third & times("--fresh")) == 0


def test_a_changed_table_changes_the_digest_of_the_product(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for name, table in (("one", b"1"), ("same", b"1"), ("other", b"2")):
        (tmp_path / name / "__pycache__").mkdir(parents=True)
        (tmp_path / name / "__pycache__" / "kernel.nbc").write_text(name)
        (tmp_path / name / "__init__.py").touch()
        (tmp_path / name / "priors.bin").write_bytes(table)
    digests = [package_digest(name) for name in ("one", "same", "other")]
    assert digests[0] == digests[1] != digests[2]


def test_two_workers_find_what_one_does(measure):
    runs = [measure(f"{QUICK} jpeg --fresh -j {jobs}")[1]["rows"] for jobs in (2, 1)]
    two, one = ([(row["picture"], row["bytes"], row["psnr"]) for row in rows] for rows in runs)
    assert two == one


def test_what_cannot_be_measured_is_skipped_with_a_note(measure, folder, monkeypatch):
    def missing(self):
        raise Unsupported("not installed")

    monkeypatch.setattr("eval.codecs.lossy.JpegXl.version", missing)
    (folder / "deep.png").write_bytes(imagecodecs.png_encode(np.full((20, 20), 999, np.uint16)))
    (folder / "broken.png").write_text("no picture")
    printed, run = measure(f"{QUICK} jpeg,jxl")
    assert {row["picture"] for row in run["rows"]} == {"face.png", "grey.png"}
    for note in ("broken.png: skipped", "deep.png: avif skipped", "jxl skipped: not installed"):
        assert note in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--codecs heic", "unknown codec 'heic'"),
        ("--codecs lacuna:e0", "unknown option 'e0'"),
        ("--metrics vmaf", "unknown metric 'vmaf'"),
        ("--only nothing", "matches nothing"),
    ],
)
def test_a_bad_option_gets_one_line(invoke, folder, out, options, message):
    printed = invoke(f"rd {options} --out", out, folder, status=1)
    assert message in printed and printed.count("\n") == 1 and not out.exists()


def test_lacunas_options_are_spelled_in_its_name():
    options = Lacuna.named("lacuna:psnr:e3:no-inpainting:remove=0.3", ()).options
    assert dict(options) == {"tune": "psnr", "effort": 3, "inpainting": False, "remove": 0.3}


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ((15, 76), [14, 40, 60, 80]),
        ((45, 95), [40, 60, 80, 90, 100]),
        ((41, 59), [40, 45, 50, 55, 60]),
    ],
)
def test_a_curve_has_just_enough_points(span, expected):
    ladder = Ladder((0, 14), (40, 60), (80, 90, 100))
    assert sorted(climb(ladder, [("psnr", span)], lambda quality: {"psnr": quality})) == expected


def test_the_table_says_where_a_codec_falls_short():
    def curve(codec, qualities, factor):
        common = {"picture": "a", "codec": codec, "encode_cpu": 1, "decode_cpu": 1}
        return [common | {"quality": q, "psnr": q / 2, "bytes": factor * 1.1**q} for q in qualities]

    rows = curve("avif", (7, 15, 40, 76, 93), 100) + curve("jpeg", (15, 30, 45), 200)
    settings = {"anchors": ["avif"], "codecs": ["jpeg"], "metrics": ["psnr"]}
    table = tables({"rows": rows, "settings": settings})[0]
    assert table.rows == [["jpeg", "+100.0%*", "+100.0% a"]]
    assert "at worst 49% of it is compared" in table.notes[0]


def test_a_limit_spreads_over_the_folder(tmp_path):
    for name in "abcdef":
        (tmp_path / f"{name}.png").touch()
    assert [path.stem for path in find_pictures(tmp_path, limit=3)] == ["a", "c", "e"]


def test_transparency_is_shown_on_white(tmp_path):
    Image.fromarray(np.array([[[0, 0, 0, 0], [9, 8, 7, 255]]], np.uint8)).save(tmp_path / "a.png")
    assert load_opaque(tmp_path / "a.png").tolist() == [[[255, 255, 255], [9, 8, 7]]]
