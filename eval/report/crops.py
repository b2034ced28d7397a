"""Sheets of the pictures that `rd --crops`, `paper` and `restore` saved."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from eval.pictures import load
from eval.results import Results, Row, group
from eval.sheets import contact_sheet

Sheet = tuple[str, bytes]  # a name and a PNG


def codec_sheets(
    results: Results, run: Row, side: int, at: tuple[int, int] | None
) -> Iterator[Sheet]:
    """For each picture, one crop of the original and of every codec's result."""
    for picture, rows in group(run["rows"], "picture").items():
        files = [rows[0]["original"], *(row["file"] for row in rows)]
        pictures = [load(results.folder / file) for file in files]
        left, top = at or most_damaged(pictures[0], pictures[1:], side)
        height, width = pictures[0].shape[:2]
        left, top = max(min(left, width - side), 0), max(min(top, height - side), 0)
        captions = [f"original at {left}, {top}"]
        captions += [f"{row['codec']}, {row['bytes']:,} bytes" for row in rows]
        crops = [pixels[top : top + side, left : left + side] for pixels in pictures]
        yield Path(picture).stem, contact_sheet(list(zip(captions, crops, strict=True)), 4, zoom=2)


def most_damaged(original: np.ndarray, pictures: list[np.ndarray], side: int) -> tuple[int, int]:
    """The corner (x, y) of the window where all codecs together err most, which favours none."""
    error = np.zeros(original.shape[:2])
    for picture in pictures:
        error += np.atleast_3d(np.abs(picture.astype(np.int32) - original)).sum(axis=2)
    windows = ndimage.uniform_filter(error, side, mode="constant")
    y, x = np.unravel_index(windows.argmax(), windows.shape)
    return int(x) - side // 2, int(y) - side // 2


def restoration_sheets(results: Results, run: Row) -> Iterator[Sheet]:
    """For each picture and damage, every method's result."""
    for picture, cases in group(run["rows"], "picture").items():
        for damage, rows in group(cases, "damage").items():
            panels = [("damaged", load(results.folder / rows[0]["damaged"]))]
            for row in rows:
                caption = f"{row['method']}, {row['psnr']:.1f} dB"
                panels.append((caption, load(results.folder / row["file"])))
            yield f"{Path(picture).stem}-{damage}", contact_sheet(panels, 4)
