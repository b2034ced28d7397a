"""Carrying out a plan: reading, converting on every core, writing and reporting."""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from codec.cli.conversion import Conversion, Delivery, Product, Work, convert
from codec.cli.display import Display, announce_compiling
from codec.cli.messages import counted, explain
from codec.cli.options import Request
from codec.cli.planning import STREAM, Job, Plan
from codec.files.atomic import write_atomically
from codec.files.reading import content_of
from codec.files.source import Content, size_of
from codec.threads import count_cores

_Performer = Callable[[Work, Delivery], Product]


@dataclass
class Result:
    job: Job
    status: str  # "done", "skipped" or "failed"
    message: str = ""
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    hints: list[str] = field(default_factory=list)


def run_plan(plan: Plan, conversion: Conversion, request: Request) -> int:
    """Do every job, whatever becomes of the others, and return the exit status."""
    start = time.monotonic()
    keeps_old = plan.batch and not request.force
    settled = [_judge_old_output(job) if keeps_old else None for job in plan.jobs]
    pending = [job for job, result in zip(plan.jobs, settled, strict=True) if result is None]
    with Display(len(pending), quiet=request.quiet) as display:
        for result in settled:
            if result and result.status == "failed":
                display.warn(result.message)
        fresh = iter(
            _run_jobs(pending, conversion, request, display, plan.batch) if pending else ()
        )
        results = [result or next(fresh) for result in settled]
        counts = Counter(result.status for result in results)
        if plan.batch:
            display.inform(_summarise(results, plan.passed_over, time.monotonic() - start))
    if request.as_json:
        totals = {status: counts[status] for status in ("done", "skipped", "failed")}
        print(json.dumps({"files": list(map(_as_record, results)), **totals}, indent=2))
    return 1 if counts["failed"] else 0


def read_input(path: Path) -> Content:
    return sys.stdin.buffer.read() if path == STREAM else content_of(path)


def write_output(path: Path, output: bytes | Iterator[bytes]) -> int:
    """Returns the number of bytes."""
    size = 0

    def count() -> Iterator[bytes]:
        nonlocal size
        for piece in [output] if isinstance(output, bytes) else output:
            size += len(piece)
            yield piece

    if path == STREAM:
        for piece in count():
            rest = memoryview(piece)
            while rest:  # An unbuffered stdout may take only a part.
                rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, count())
    return size


def _judge_old_output(job: Job) -> Result | None:
    """Writes are atomic, so an output that is newer than its inputs is one that was finished."""
    try:
        written = min(path.stat().st_mtime for path in job.outputs.values())
    except OSError:
        if existing := [path for path in job.outputs.values() if os.path.lexists(path)]:
            return Result(job, "failed", f"{existing[0]} exists; give --force to replace it")
        return None
    try:
        changed = max(path.stat().st_mtime for path in job.inputs.values())
    except OSError as error:
        return Result(job, "failed", explain(error))
    if written >= changed and job.target.is_file() and job.target.stat().st_size:
        return Result(job, "skipped")
    return Result(job, "failed", f"{job.target} is out of date; give --force to replace it")


def _run_jobs(
    jobs: list[Job], conversion: Conversion, request: Request, display: Display, batch: bool
) -> list[Result]:
    with ExitStack() as stack:
        perform: _Performer
        if request.scheduler:
            from codec.cli.cluster import connect

            cluster = stack.enter_context(connect(request.scheduler, display.warn))
            perform = partial(cluster.convert, conversion)
            at_once, threads = cluster.capacity, request.threads or 1
        else:
            stack.enter_context(announce_compiling(display))
            perform = partial(convert, conversion)
            cores = request.threads or count_cores()
            at_once = min(cores, len(jobs))
            threads = cores // at_once

        def run(index: int, job: Job) -> Result:
            result = _run_job(job, perform, threads, partial(display.advance, index))
            _report(result, display, display.finish(index) if batch else "")
            return result

        # Even one job gets a thread, so that this one stays free to draw and to hear Ctrl-C.
        pool = stack.enter_context(ThreadPoolExecutor(at_once))
        futures = [pool.submit(run, index, job) for index, job in enumerate(jobs)]
        return [display.wait_for(future) for future in futures]


def _run_job(
    job: Job, perform: _Performer, threads: int, advance: Callable[[float], None]
) -> Result:
    sizes = {}

    def deliver(product: Product) -> None:
        for role, path in reversed(job.outputs.items()):  # the picture last, as the sign of success
            sizes["output_bytes"] = write_output(path, product.outputs[role])

    try:
        inputs = {role: read_input(path) for role, path in job.inputs.items()}
        sizes["input_bytes"] = size_of(inputs["picture"])
        product = perform(Work(inputs, job.formats, threads, advance), deliver)
    except Exception as error:  # One file's fault must not end the batch.
        names_a_file = isinstance(error, OSError) and error.filename
        return Result(job, "failed", ("" if names_a_file else f"{_name(job)}: ") + explain(error))
    return Result(job, "done", product.summary, product.notes, sizes | product.facts, product.hints)


def _report(result: Result, display: Display, position: str) -> None:
    job = result.job
    for note in result.notes:
        display.warn(f"{_name(job)}: {note}")
    for hint in result.hints:
        display.inform(f"lacuna: {_name(job)}: {hint}")
    if result.status == "failed":
        display.warn(result.message)
    else:
        target = "stdout" if job.target == STREAM else job.target
        display.inform(f"{position}{_name(job)} -> {target}: {result.message}")


def _summarise(results: list[Result], passed_over: int, seconds: float) -> str:
    counts = Counter(result.status for result in results)
    line = f"{counts['done']} done, {counts['skipped']} skipped, {counts['failed']} failed"
    line += f" in {seconds:.1f} s"
    if counts["done"]:
        read, written = (
            sum(result.facts.get(size, 0) for result in results)
            for size in ("input_bytes", "output_bytes")
        )
        line += f"; {read:,} -> {written:,} bytes"
    if counts["skipped"]:
        line += "; --force redoes what was done before"
    if passed_over:
        line += f"; {counted(passed_over, 'other file')} left alone"
    return line


def _as_record(result: Result) -> dict[str, Any]:
    return {
        "input": str(result.job.source),
        "output": str(result.job.target),
        "status": result.status,
        "error": result.message if result.status == "failed" else None,
        "notes": result.notes + result.hints,
        **result.facts,
    }


def _name(job: Job) -> str:
    return "stdin" if job.source == STREAM else str(job.source)
