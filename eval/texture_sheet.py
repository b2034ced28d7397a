"""`python -m eval texture`."""

import io
from pathlib import Path

import click
import numpy as np
from PIL import Image

import codec
from eval.codecs.lossy import lossy_codec
from eval.pictures import load_opaque, sample_path
from eval.results import write_whole
from eval.sheets import Panel, contact_sheet

# Texture, fur, a face and text: each picture, and the top left corner (x, y) of its crop.
_CROPS = {
    "grass.png": (200, 200),
    "chelsea.png": (130, 20),
    "astronaut.png": (165, 65),
    "page.png": (100, 10),
}
_SIDE = 120
_JPEG_QUALITY = 92  # high enough to show the codecs' faults and not its own


@click.command("texture")
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--quality", type=click.IntRange(0, 100), default=25, help="AVIF's quality.")
def command(out: Path, quality: int) -> None:
    """Crops of the texture tune beside AVIF, in no more bytes, as the PNG or JPEG file OUT."""
    columns = [_panels(name, quality) for name in _CROPS]
    panels = [panel for row in zip(*columns, strict=True) for panel in row]
    sheet = contact_sheet(panels, len(columns), zoom=2)
    if out.suffix.lower() in (".jpg", ".jpeg"):
        file = io.BytesIO()
        Image.open(io.BytesIO(sheet)).save(file, "JPEG", quality=_JPEG_QUALITY, optimize=True)
        sheet = file.getvalue()
    write_whole(out, sheet)


def _panels(name: str, quality: int) -> list[Panel]:
    original, avif = load_opaque(sample_path(name)), lossy_codec("avif")[0]
    theirs = avif.encode(original, quality)
    ours = codec.encode(original, tune="texture", size=len(theirs))
    pictures = {
        "original": original,
        f"AVIF, {len(theirs):,} bytes": avif.decode(theirs, original, quality),
        f"Lacuna, {len(ours):,} bytes": codec.decode(ours),
    }
    x, y = _CROPS[name]
    crops = (np.atleast_3d(it[y : y + _SIDE, x : x + _SIDE]) for it in pictures.values())
    return list(
        zip(pictures, (np.broadcast_to(it, (_SIDE, _SIDE, 3)) for it in crops), strict=True)
    )
