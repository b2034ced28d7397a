"""From a command line to jobs, refusing before any work whatever would harm a file."""

import errno
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import click

from codec.cli.options import Request
from codec.files.formats import (
    FORMATS,
    LACUNA,
    PNG,
    READABLE,
    SIGNATURE_LENGTH,
    Format,
    format_of_content,
    format_of_name,
    list_suffixes,
)

STREAM = Path("-")


@dataclass(frozen=True)
class Direction:
    """What a command reads and writes."""

    reads: tuple[Format, ...]
    """What it picks out of a folder."""
    writes: tuple[Format, ...]
    default_suffix: str | None
    """Of the names that it derives; None keeps each input's own."""
    chosen_suffix: str | None = None
    """From `--format`."""
    usual_format: Callable[[Path], Format] | None = None
    """For an input that is a file, in place of the default."""

    @property
    def suffix(self) -> str | None:
        return self.chosen_suffix or self.default_suffix

    def for_input(self, source: Path) -> "Direction":
        if self.usual_format is None or self.chosen_suffix or source == STREAM:
            return self
        return (
            replace(self, default_suffix=self.usual_format(source).suffix)
            if source.is_file()
            else self
        )


PICTURE_FORMATS = tuple(each for each in FORMATS if each is not LACUNA)
READABLE_PICTURES = tuple(each for each in READABLE if each is not LACUNA)


@dataclass
class Job:
    """One picture's files, by role. The picture itself has the role "picture"."""

    inputs: dict[str, Path]
    outputs: dict[str, Path]
    formats: dict[str, Format]
    """Of the outputs."""
    name: Path
    """The input's place in the tree."""

    @property
    def source(self) -> Path:
        return self.inputs["picture"]

    @property
    def target(self) -> Path:
        return self.outputs["picture"]


@dataclass
class Plan:
    jobs: list[Job] = field(default_factory=list)
    batch: bool = False
    passed_over: int = 0
    """Files in the folders that are not of a kind that the command reads."""


def make_plan(
    request: Request,
    direction: Direction,
    side_inputs: Mapping[str, str] = {},
    side_outputs: Mapping[str, str] = {},
) -> Plan:
    """Plan the jobs. A side file is one for all the pictures, or a folder with one for each."""
    if format_of_name(f"name{direction.suffix or '.png'}") not in direction.writes:
        raise click.UsageError(f"--format must be one of {list_suffixes().replace('.', '')}")
    sources, output = _split_paths(request)
    into_folder = output is not None and (os.path.isdir(output) or output.endswith(("/", os.sep)))
    if into_folder or len(sources) > 1 or sources[0].is_dir():
        plan = _plan_batch(sources, output, direction, side_inputs)
    else:
        plan = Plan([_plan_single(sources[0], output, direction.for_input(sources[0]), request)])
    for job in plan.jobs:
        for role, name in side_inputs.items():
            job.inputs[role] = _side_input(Path(name), job)
        for role, name in side_outputs.items():
            path = Path(name, job.name).with_suffix(".png") if plan.batch else Path(name)
            job.outputs[role], job.formats[role] = path, picture_format(path)
    _refuse_clashes(plan.jobs)
    _check_streams(plan.jobs[0], request)
    return plan


def picture_format(path: Path) -> Format:
    """The format that the name of an output asks for."""
    file_format = PNG if _is_stream(path) else format_of_name(path)
    if file_format not in PICTURE_FORMATS:
        raise click.UsageError(f"{path}: the output's name must end in one of {list_suffixes()}")
    return file_format


def identity(path: Path) -> object:
    """Equal for two names of the same file, whether or not it exists yet."""
    try:
        status = path.stat()
    except OSError:
        name = os.path.realpath(path)
        return name.casefold() if sys.platform in ("darwin", "win32") else name
    return status.st_dev, status.st_ino


def _split_paths(request: Request) -> tuple[list[Path], str | None]:
    names, output = list(request.paths), request.output
    if output is None and len(names) == 2:
        output = names.pop()
    return [Path(name) for name in names], "-" if output == "/dev/stdout" else output


def _plan_single(source: Path, output: str | None, direction: Direction, request: Request) -> Job:
    if source != STREAM:
        source.stat()
    if output is not None:
        target = Path(output)
    elif source == STREAM:
        target = STREAM
    else:
        target = _derive_name(source, direction)
        if identity(target) == identity(source):
            raise click.UsageError(f"{source}: name an output, since the input is never replaced")
        if os.path.lexists(target) and not request.force:
            raise click.ClickException(f"{target} exists; name the output, or give --force")
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(target.parent))
    file_format = _output_format(source, target, direction)
    if output is not None and request.output is None and not request.force:
        _refuse_a_wildcard(source, target)
    return Job(
        {"picture": source}, {"picture": target}, {"picture": file_format}, Path(source.name)
    )


def _output_format(source: Path, target: Path, direction: Direction) -> Format:
    named, usual = format_of_name(target), format_of_name(_derive_name(source, direction))
    if direction.writes == (LACUNA,):
        occupied = target.is_file() and target.stat().st_size > 0
        held = _sniff(target) or named
        if named in PICTURE_FORMATS or (occupied and held is not LACUNA):
            raise click.UsageError(
                f"{target} is not a .lac file; for several inputs give -o FOLDER"
            )
        return LACUNA
    if direction.chosen_suffix and named not in (None, usual):
        raise click.UsageError(f"--format and the name {target} ask for different formats")
    file_format = usual if direction.chosen_suffix or _is_stream(target) else named
    if file_format is None or file_format not in direction.writes:
        raise click.UsageError(
            f"{target}: the output's name must end in one of {list_suffixes()}"
            "; for several inputs give -o FOLDER"
        )
    return file_format


def _refuse_a_wildcard(source: Path, target: Path) -> None:
    """`restore *.png` in a folder of two pictures would take the second for the output."""
    alike = (source.parent, source.suffix) == (target.parent, target.suffix)
    if alike and target.is_file() and str(source).casefold() < str(target).casefold():
        pattern = f"*{source.suffix}"
        if {path.name for path in source.parent.glob(pattern)} == {source.name, target.name}:
            raise click.UsageError(
                f"{target} exists and may be a second input, from {pattern}"
                "; name it with -o to replace it, or give -o FOLDER"
            )


def _plan_batch(
    sources: list[Path], output: str | None, direction: Direction, side_inputs: Mapping[str, str]
) -> Plan:
    if output is None or output == "-" or STREAM in sources:
        raise click.UsageError("several inputs or a folder need -o FOLDER, and cannot be piped")
    folder = Path(output)
    if folder.exists() and not folder.is_dir():
        raise click.UsageError(f"{folder} is a file, and several inputs need a folder")
    plan = Plan(batch=True)
    excluded = {identity(Path(name)) for name in (output, *side_inputs.values())}
    named: dict[tuple[Path, Path], None] = {}
    for source in sources:
        if not source.is_dir():
            named[source, Path(source.name)] = None
            continue
        for path in _walk(source, excluded):
            if (_sniff(path) or format_of_name(path, READABLE)) in direction.reads:
                named[path, path.relative_to(source)] = None
            else:
                plan.passed_over += 1
    for path, name in named:
        target = folder / _derive_name(name, direction.for_input(path))
        formats = {"picture": format_of_name(target) or PNG}
        plan.jobs.append(Job({"picture": path}, {"picture": target}, formats, name))
    if not plan.jobs:
        kind = ".lac files" if direction.reads == (LACUNA,) else "pictures"
        raise click.ClickException(f"no {kind} in {', '.join(map(str, sources))}")
    return plan


def _walk(folder: Path, excluded: set[object]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        key = identity(path)
        if path.name.startswith(".") or key in excluded:
            continue
        if path.is_dir():
            yield from _walk(path, excluded | {identity(folder), key})  # a link may lead back up
        elif path.is_file() or not path.exists():
            yield path


def _derive_name(source: Path, direction: Direction) -> Path:
    known = format_of_name(source) is not None
    if direction.suffix is None and known:
        return source
    # In "scan.2024" the digits are part of the name.
    stem = source.stem if known or source.suffix[1:].isalpha() else source.name
    return source.with_name(stem + (direction.suffix or PNG.suffix))


def _side_input(path: Path, job: Job) -> Path:
    if not path.is_dir():
        if path != STREAM:
            path.stat()
        return path
    candidates = [path / job.name.with_suffix(".png"), path / job.name]
    return next((each for each in candidates if each.exists()), candidates[0])


def _refuse_clashes(jobs: list[Job]) -> None:
    inputs = {identity(path) for job in jobs for path in job.inputs.values() if path != STREAM}
    writers: dict[object, Path] = {}
    for job in jobs:
        for path in job.outputs.values():
            key = identity(path)
            if key in inputs and not _is_stream(path):
                raise click.ClickException(f"{path} is an input, and inputs are never replaced")
            if key in writers:
                both = f"{writers[key]} and {job.source}" if len(jobs) > 1 else "two outputs"
                raise click.ClickException(f"{both} would both be written to {path}")
            writers[key] = job.source


def _check_streams(job: Job, request: Request) -> None:
    if STREAM in job.outputs.values():
        if request.as_json:
            raise click.UsageError("--json and the picture cannot both go to stdout")
        if sys.stdout.isatty():
            raise click.UsageError("stdout is a terminal; name an output, or redirect it")
    if list(job.inputs.values()).count(STREAM) > 1:
        raise click.UsageError("only one input can come from stdin")


def _is_stream(path: Path) -> bool:
    return path == STREAM or (not path.suffix and path.exists() and not path.is_file())


def _sniff(path: Path) -> Format | None:
    try:
        if path.is_file():
            with path.open("rb") as stream:
                return format_of_content(stream.read(SIGNATURE_LENGTH))
    except OSError:
        pass  # If it is taken by its name, its job reports the cause.
    return None
