"""Encoding and decoding inside a warm process, on one thread."""

from collections.abc import Iterator
from pathlib import Path

from eval.codecs.lossy import lossy_codec
from eval.errors import Unsupported
from eval.metrics import psnr
from eval.pictures import load_opaque
from eval.results import Row, group
from eval.tables import Table, cell, mean, ratio, times
from eval.timing import timed

YARDSTICKS = ("avif", "avif-psnr")


def measure_coding(
    codecs: list[str], quality: int, repeats: int, path: Path, notes: list[str]
) -> Iterator[Row]:
    pixels = load_opaque(path)
    for name in codecs:
        codec = lossy_codec(name)[0]
        trials = []
        try:
            version = codec.version()
            codec.warm_up(pixels, quality)
            for _ in range(repeats):
                data, encoding = timed("encode", codec.encode, pixels, quality)
                picture, decoding = timed("decode", codec.decode, data, pixels, quality)
                trials.append(encoding | decoding)
        except Unsupported as reason:
            notes.append(f"{name} skipped: {reason}")
            continue
        row = {"part": "coding", "codec": name, "quality": quality, "version": version}
        bpp = 8 * len(data) / (pixels.shape[0] * pixels.shape[1])
        yield row | {"bpp": bpp, "psnr": psnr(pixels, picture)} | quickest(trials)


def quickest(trials: list[dict[str, float]]) -> dict[str, float]:
    """Noise only ever adds time."""
    return {field: min(trial[field] for trial in trials) for field in trials[0]}


def coding_table(rows: list[Row]) -> Table:
    codecs = group(rows, "codec")
    table = Table(
        f"Processor time a picture at quality {rows[0]['quality']}, one thread",
        ["codec", "bpp", "PSNR", "encode", "to avif", "to avif-psnr", "decode", "to avif"],
    )
    for codec, files in codecs.items():
        line = [codec, *(f"{mean(row[field] for row in files):.2f}" for field in ("bpp", "psnr"))]
        for field, peers in (("encode_cpu", YARDSTICKS), ("decode_cpu", YARDSTICKS[:1])):
            line.append(cell(mean(row[field] for row in files), ".4f", " s"))
            for peer in peers:
                theirs = {row["picture"]: row[field] for row in codecs.get(peer, [])}
                shared = [row for row in files if row["picture"] in theirs]
                unit = (theirs[row["picture"]] for row in shared)
                line.append(times(ratio((row[field] for row in shared), unit)))
        table.rows.append(line)
    return table
