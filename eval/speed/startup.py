"""Whole commands, in units of the time that Python takes to import numba."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from eval.errors import EvalError
from eval.results import Row
from eval.speed.coding import quickest
from eval.tables import Table, cell

_UNIT = "import numba"
_LACUNA = ("-m", "codec")


def measure_startup(picture: Path, repeats: int, first_runs: bool) -> Iterator[Row]:
    """With `first_runs`, also encode and decode once each with an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as folder:
        file, copy = Path(folder, "in.lac"), Path(folder, "out.png")
        commands: dict[str, tuple[str | Path, ...]] = {
            _UNIT: ("-c", _UNIT),
            "--help": (*_LACUNA, "--help"),
            "encode": (*_LACUNA, "encode", picture, file, "-j", "1"),
            "info": (*_LACUNA, "info", file),
            "decode": (*_LACUNA, "decode", file, copy, "-j", "1"),
        }

        def run(name: str, **environment: str) -> dict[str, float]:
            if name in ("encode", "decode"):
                (file if name == "encode" else copy).unlink(missing_ok=True)
            return _time_python(name, commands[name], environment)

        row = {"part": "startup", "picture": picture.name}
        for name in commands:
            trials = [run(name) for _ in range(repeats + 1)]  # the first may compile
            yield row | {"command": name} | quickest(trials)
        for name in ("decode", "encode") if first_runs else ():
            cache = str(Path(folder, f"{name}-cache"))
            yield row | {"command": f"first {name} ever"} | run(name, NUMBA_CACHE_DIR=cache)


def _time_python(
    name: str, arguments: tuple[str | Path, ...], environment: dict[str, str]
) -> dict[str, float]:
    cpu, wall = _children_cpu(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise EvalError(f"`{name}` failed with status {done.returncode}: {reason}")
    return {"cpu": _children_cpu() - cpu, "wall": time.perf_counter() - wall}


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def startup_table(rows: list[Row]) -> Table:
    unit = next(row for row in rows if row["command"] == _UNIT)
    table = Table(
        f'Whole commands on {unit["picture"]}, in units of `python -c "{_UNIT}"`',
        ["command", "wall time", "units", "processor time", "units"],
    )
    for row in rows:
        line = [row["command"]]
        for clock in ("wall", "cpu"):
            line += [cell(row[clock], ".2f", " s"), f"{row[clock] / unit[clock]:.2f}"]
        table.rows.append(line)
    return table
