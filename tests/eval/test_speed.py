import numpy as np
import pytest

from eval.speed.large_files import region_table
from eval.speed.scale import mirror_to, scale_table


def test_times_are_ratios_to_avif_in_the_same_run(measure):
    printed, run = measure("speed --parts coding --codecs jpeg --repeats 2 --only face")
    jpeg, avif, _ = run["rows"]
    line = next(line for line in printed.splitlines() if line.startswith("| jpeg"))
    shown = float(line.split("|")[8].strip(" x"))
    assert shown == pytest.approx(jpeg["decode_cpu"] / avif["decode_cpu"], abs=0.005)


def test_a_picture_is_mirrored_to_the_area_asked_for():
    pixels = np.arange(6).reshape(2, 3)
    assert mirror_to(pixels, 15).tolist() == [[0, 1, 2], [3, 4, 5], [3, 4, 5], [0, 1, 2], [0, 1, 2]]


def test_the_table_of_a_large_picture():
    def row(megapixels, seconds, peak, result="same"):
        return {"step": "encode", "codec": "lacuna", "megapixels": megapixels, "result": result} | {
            "raw_bytes": 3e6 * megapixels,
            "step_cpu": seconds,
            "step_wall": seconds,
            "peak_bytes": 1e6 * peak,
        }

    rows = [row(2.8, 2, 300), row(28, 22, 500), row(28, 11, 510, "other"), row(28, 44, 1000)]
    assert [line[1] for line in scale_table(rows).rows] == [
        *("2.00 s", "22.00 s", "11.00x", "0.50x", "0.50x", "NO"),
        *("500 MB", "0.50x", "510 MB", "0.50x"),
    ]


def test_the_table_of_a_region():
    rows = [
        {"megapixels": 28, "decode_cpu": seconds, "added_bytes": 1e6 * megabytes}
        for seconds, megabytes in ((8, 100), (0.4, 20))
    ]
    assert [line[1:] for line in region_table(rows).rows] == [
        ["8.00 s", "0.40 s", "0.050x"],
        ["100 MB", "20 MB", "0.20x"],
    ]


def test_the_decoders_are_timed_against_each_other(measure, native_library):
    printed, run = measure("speed --parts decoders --repeats 1 --only face")
    for row, mode in zip(run["rows"], ("lossy", "lossless"), strict=True):
        line = next(line for line in printed.splitlines() if line.startswith(f"| {mode} "))
        shown = float(line.split("|")[4].strip(" x"))
        assert shown == pytest.approx(row["native_cpu"] / row["python_cpu"], abs=0.005)
