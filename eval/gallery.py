"""`python -m eval gallery`."""

import io
from pathlib import Path

import click
import numpy as np
from PIL import Image
from skimage import data

from eval.restore.damage import DAMAGE
from eval.sheets import Panel, contact_sheet
from inpainting import METHODS, inpaint

FOLDER = Path(__file__).parents[1] / "docs" / "images"
MARK = (255, 0, 255)


def auto_panels() -> list[Panel]:
    """Each kind of damage, and under it what `auto` makes of it."""
    photos = {
        "scratches": data.astronaut()[20:212, 130:322],
        "text": data.chelsea()[70:262, 130:322],
        "blocks": data.coffee()[20:212, 160:352],
        "pixels": data.astronaut()[20:212, 130:322],
        "object": np.dstack([data.brick()[:192, :192]] * 3),
    }
    damaged, restored = [], []
    for kind, photo in photos.items():
        hole = DAMAGE[kind](photo.shape[:2], np.random.default_rng(1))
        marked = _marked(photo, hole, (0, 0, 0) if kind == "pixels" else MARK)
        damaged.append((kind, marked))
        restored.append(("auto", inpaint(marked, hole)))
    return damaged + restored


def method_panels() -> list[Panel]:
    """Every method on one hole across an outline, and one scratch."""
    photo = data.coffee()[200:360, 400:560]
    y, x = np.indices(photo.shape[:2])
    hole = (np.hypot(y - 64, x - 72) < 22) | (np.abs(y - 140 + x / 5) < 2)
    marked = _marked(photo, hole, MARK)
    return [("damaged", marked), *((name, inpaint(marked, hole, name)) for name in METHODS)]


def _marked(photo: np.ndarray, hole: np.ndarray, colour: tuple[int, int, int]) -> np.ndarray:
    return np.where(hole[..., None], np.array(colour, np.uint8), photo)


def save(panels: list[Panel], name: str) -> None:
    sheet = Image.open(io.BytesIO(contact_sheet(panels, columns=5)))
    sheet.save(FOLDER / f"restore-{name}.webp", quality=80)


@click.command("gallery")
def command() -> None:
    """Redraw the pictures of docs/restoration.md."""
    FOLDER.mkdir(exist_ok=True)
    save(auto_panels(), "auto")
    save(method_panels(), "methods")
