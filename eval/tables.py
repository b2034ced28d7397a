"""Tables, for the terminal and as Markdown."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import click


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def markdown(self) -> str:
        """Padded, so that it reads as well in a terminal as on a page."""
        widths = [max(3, *map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
        lines = [f"## {self.title}", ""]
        for first, *rest in (self.header, rule, *self.rows):
            cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
            lines.append(f"| {' | '.join(cells)} |")
        if self.notes:
            lines += ["", *(f"- {note}" for note in self.notes)]
        return "\n".join(lines) + "\n"


def as_text(tables: Iterable[Table], notes: list[str]) -> str:
    parts = [table.markdown() for table in tables if table.rows]
    return "\n".join(parts + [f"Note: {note}\n" for note in notes])


def show(tables: Iterable[Table], notes: list[str]) -> None:
    click.echo(as_text(tables, notes), nl=False)


def mean(values: Iterable[float]) -> float:
    """NaN where there is nothing to average, which prints as a dash."""
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan


def ratio(ours: Iterable[float], theirs: Iterable[float]) -> float:
    """The ratio of the means."""
    unit = mean(theirs)
    return mean(ours) / unit if unit else math.nan


def cell(value: float, style: str, unit: str = "") -> str:
    return "-" if math.isnan(value) else format(value, style) + unit


def megabytes(size: float) -> str:
    return cell(size / 1e6, ".0f", " MB")


def percent(value: float) -> str:
    return cell(value, "+.1f", "%")


def times(value: float) -> str:
    return cell(value, ".2f" if value >= 0.1 else ".3f", "x")
