"""`lacuna info`."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import click

import codec
from codec.cli.messages import counted, explain, printable, say
from codec.cli.options import examples

_CHANNEL_NAMES = {1: "grey", 2: "grey and alpha", 3: "RGB", 4: "RGB and alpha"}


@click.command(
    epilog=examples(
        "lacuna info photo.lac",
        "lacuna info photo.lac --map blocks.png",
        "lacuna info packed/*.lac --json",
    )
)
@click.argument("names", nargs=-1, required=True, type=click.Path(readable=False), metavar="IN...")
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each file.")
@click.option(
    "--map",
    "map_path",
    type=click.Path(readable=False, path_type=Path),
    metavar="OUT.png",
    help="Draw the edges, and each block's class and fate.",
)
def info(names: tuple[str, ...], as_json: bool, map_path: Path | None) -> int:
    """Describe .lac files and verify their checksums."""
    if map_path and len(names) > 1:
        raise click.UsageError("--map takes one input")
    if map_path == Path("-"):
        raise click.UsageError("--map needs a file, since the description goes to stdout")
    status = 0
    for name in names:
        try:
            data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
            facts = _gather(name, data)
            if map_path:
                _write_map(data, Path(name), map_path)
        except (OSError, ValueError) as error:
            say(f"lacuna: {'' if isinstance(error, OSError) else f'{name}: '}{explain(error)}")
            status = 1
        else:
            click.echo(json.dumps(facts) if as_json else _describe(facts))
    return status


def _gather(name: str, data: bytes) -> dict[str, Any]:
    found = codec.info(data)
    no_data = found.no_data
    return {
        "file": name,
        "bytes": len(data),
        "bpp": 8 * len(data) / sum(shape[0] * shape[1] for shape in found.shapes),
        "version": found.version,
        "width": found.width,
        "height": found.height,
        "channels": found.channels,
        "dtype": str(found.dtype),
        "bands": found.bands,
        "frames": found.frames,
        "durations": found.durations,
        "loop": found.loop,
        "shapes": found.shapes,
        "tile": found.tile,
        "lossless": found.lossless,
        "max_error": found.max_error,
        "no_data": no_data if math.isfinite(no_data or 0) else str(no_data),
        "removed": found.removed,
        "sections": dict(found.sections),
        "metadata": {key: len(value) for key, value in found.metadata.items()},
    }


def _describe(facts: dict[str, Any]) -> str:
    if facts["lossless"]:
        coding = "lossless"
    elif facts["max_error"] is not None:
        coding = f"every sample within {facts['max_error']}"
    else:
        coding = "lossy"
    if facts["no_data"] is not None:
        coding += f", {facts['no_data']} means no data"
    channels = facts["channels"]
    kind = counted(channels, "band") if facts["bands"] else _CHANNEL_NAMES[channels]
    rows = {
        "picture": "{width}x{height}, {0}, {dtype}".format(kind, **facts),
        "frames": _describe_frames(facts),
        "size": "{bytes:,} bytes, {bpp:.3f} bits per pixel".format(**facts),
        "coding": f"{coding}; format {facts['version']}, tiles of {facts['tile']}",
        "left out": f"{facts['removed']:.1%} of the pixels",
        "sections": _list_sizes(facts["sections"]),
        "metadata": _list_sizes(facts["metadata"]),
    }
    lines = [facts["file"], *(f"  {label:<10}{value}" for label, value in rows.items() if value)]
    return "\n".join(map(printable, lines))


def _describe_frames(facts: dict[str, Any]) -> str:
    durations, loop = facts["durations"], facts["loop"]
    if facts["frames"] == 1 and not durations:
        return ""
    parts = [f"{facts['frames']:,}"]
    if (sizes := len({shape[:2] for shape in facts["shapes"]})) > 1:
        parts.append(f"of {sizes} sizes")
    if durations:
        parts.append(f"{sum(durations) / 1000:g} s in all")
    if loop is not None:
        parts.append(f"loop count {loop}" if loop else "looping for ever")
    return ", ".join(parts)


def _list_sizes(sizes: dict[str, int]) -> str:
    return ", ".join(f"{name} {size:,} B" for name, size in sizes.items()) or "none"


def _write_map(data: bytes, source: Path, target: Path) -> None:
    from codec.cli.display import Display, announce_compiling
    from codec.cli.planning import identity, picture_format
    from codec.encoding.analysis.overlay import draw_block_map
    from codec.files import Picture
    from codec.files.atomic import write_atomically
    from codec.files.writing import serialise_picture

    if identity(source) == identity(target):
        raise ValueError("the map would replace the input")
    file_format = picture_format(target)
    with announce_compiling(Display(1)):
        drawing = Picture(draw_block_map(data))
    write_atomically(target, serialise_picture(drawing, file_format)[0])
