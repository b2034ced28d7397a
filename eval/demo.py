"""`python -m eval demo`: one photo, into a `.lac` file and back."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import click
import numpy as np

import codec
from codec.encoding.analysis.overlay import draw_block_map, removed_pixels
from eval.codecs.interface import require_8_bits
from eval.codecs.lossy import PEERS
from eval.errors import Unsupported
from eval.metrics import psnr, ssimulacra2
from eval.pictures import load_opaque, sample_path
from eval.results import write_whole
from eval.sheets import contact_sheet
from eval.tables import Table, show

_HOLE_COLOUR = (255, 0, 255)


@click.command("demo")
@click.argument(
    "picture", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option("-q", "--quality", type=click.IntRange(0, 100), default=40, help="Lacuna's quality.")
@click.option(
    "--remove", type=click.FloatRange(0, 1), help="Remove this share by the paper's rule."
)
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default="demo", help="For the files."
)
def command(picture: Path | None, quality: int, remove: float | None, out: Path) -> None:
    """Code a photo with blocks left out, paint them back, and compare with JPEG and AVIF."""
    picture = picture or sample_path("astronaut.png")
    original = load_opaque(picture)
    require_8_bits(original)
    file, sheet = out / f"{picture.stem}.lac", out / f"{picture.stem}-stages.png"

    click.echo(f"Encoding {picture.name}. A first run compiles, which takes a while.", err=True)
    write_whole(file, codec.encode(original, quality=quality, remove=remove))
    data = file.read_bytes()
    result = codec.decode(data)

    table = Table(picture.name, ["codec", "bytes", "bpp", "PSNR", "SSIMULACRA 2"])
    table.rows.append(_line(f"Lacuna -q {quality}", original, data, result))
    for name in ("jpeg", "avif"):
        try:
            table.rows += _peer_lines(name, original, len(data), ssimulacra2(original, result))
        except Unsupported as reason:
            table.notes.append(f"{name} skipped: {reason}")
    show([table], [])

    removed = codec.info(data).removed
    kept = np.where(removed_pixels(data)[..., None], _HOLE_COLOUR, np.atleast_3d(original))
    panels = [
        ("original", original),
        ("edges and classes of blocks", draw_block_map(data)),
        (f"kept blocks; {removed:.0%} left out", kept.astype(np.uint8)),
        (f"result, from {len(data):,} bytes", result),
    ]
    write_whole(sheet, contact_sheet(panels, columns=2))
    click.echo(f"\n{file} leaves out {removed:.0%} of the pixels. See them painted back in {sheet}")


def _peer_lines(name: str, original: np.ndarray, size: int, score: float) -> Iterator[list[str]]:
    """The peer's first quality with as many bytes, and its first that scores as well."""
    peer = PEERS[name][0]
    peer.version()

    @cache
    def coded(quality: int) -> tuple[bytes, np.ndarray]:
        data = peer.encode(original, quality)
        return data, peer.decode(data, original, quality)

    as_large = bisect_left(range(100), size, key=lambda quality: len(coded(quality)[0]))
    as_good = bisect_left(range(100), score, key=lambda q: ssimulacra2(original, coded(q)[1]))
    yield _line(f"{name.upper()}, as many bytes", original, *coded(as_large))
    yield _line(f"{name.upper()}, as good a score", original, *coded(as_good))


def _line(label: str, original: np.ndarray, data: bytes, picture: np.ndarray) -> list[str]:
    bpp = 8 * len(data) / (original.shape[0] * original.shape[1])
    scores = f"{psnr(original, picture):.2f} dB", f"{ssimulacra2(original, picture):.1f}"
    return [label, f"{len(data):,}", f"{bpp:.3f}", *scores]
