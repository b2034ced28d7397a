import shutil

import numpy as np
from PIL import Image

from eval.report.crops import most_damaged
from eval.sheets import contact_sheet


def test_a_report_needs_neither_the_pictures_nor_the_cache(measure, invoke, folder, out):
    curves, _ = measure("rd --anchor avif --metrics psnr --codecs jpeg,webp --crops 52 --only face")
    _, crops = measure("exact --codecs png --max-error 2", "crops")
    measure("restore --damage text --methods skimage-biharmonic --only grey")
    shutil.rmtree(folder)
    shutil.rmtree(out / "cache")
    invoke("report", out)
    page = (out / "report" / "README.md").read_text()
    assert next(line for line in curves.splitlines() if line.startswith("| jpeg")) in page
    assert "Within an error of 2" in page
    for name in ("rd-psnr.png", "crops-face.png", "restore-grey-text.png"):
        assert name in page and Image.open(out / "report" / name).width > 200
    budget, *others = (row["bytes"] for row in crops["rows"])
    assert len(others) == 2 and all(0.9 * budget < size <= budget for size in others)


def test_an_empty_folder_gets_one_line(invoke, tmp_path):
    assert "holds no saved results" in invoke("report", tmp_path, status=1)


def test_crops_are_taken_where_the_errors_are():
    original = np.zeros((100, 120), np.uint8)
    picture = original.copy()
    picture[20:36, 70:86] = 9
    assert most_damaged(original, [picture], 16) == (70, 20)


def test_a_sheet_zooms_by_repeating_pixels(tmp_path):
    (tmp_path / "a.png").write_bytes(contact_sheet([("", np.full((5, 7, 3), 77, np.uint8))], 4, 3))
    assert np.count_nonzero(np.asarray(Image.open(tmp_path / "a.png")) == 77) == 15 * 21 * 3
