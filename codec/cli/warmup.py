"""`lacuna warmup`."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import click

from codec.cli.options import examples


@click.command(
    epilog=examples("lacuna warmup", "lacuna warmup codec        # enough to encode and decode")
)
@click.argument("part", required=False, type=click.Choice(["codec", "restore"]))
def warmup(part: str | None) -> None:
    """Compile everything now, instead of on first use.

    The result is cached beside the package, or in NUMBA_CACHE_DIR if that is set.
    """
    from codec.cli.display import Display

    steps: dict[str, Callable[[], object]] = {}
    if part != "restore":
        from codec.encoding.warmup import warm_up

        steps["codec"] = warm_up
    if part != "codec":
        from inpainting import METHODS

        steps |= {name: partial(_try_method, name) for name in METHODS}
    with Display(len(steps)) as display, ThreadPoolExecutor(1) as pool:
        for index, (name, step) in enumerate(steps.items()):
            start = time.monotonic()
            display.wait_for(pool.submit(step))
            display.inform(f"{display.finish(index)}{name}: {time.monotonic() - start:.1f} s")


def _try_method(name: str) -> None:
    """Fill a block and a scratch in a picture that has an edge and texture."""
    import numpy as np

    from inpainting import inpaint

    picture = np.random.default_rng(0).integers(0, 64, (128, 128, 3), dtype=np.uint8)
    picture[:, 64:] += 128
    hole = np.zeros((128, 128), bool)
    hole[56:104, 40:88] = hole[16, 8:120] = True
    inpaint(picture, hole, name)
    if name == "auto":  # it has kernels of its own for a large hole, and for steps in depth
        depth = np.tile(picture[..., 0] // 8, (5, 5))
        depth[:, 320:] += 200
        inpaint(depth, np.pad(np.ones((340, 340), bool), 150))
