"""Lines for people. They go to stderr, since stdout may be carrying a picture."""

import sys

import click


def say(line: str) -> None:
    sys.stderr.write(printable(line) + "\n")
    sys.stderr.flush()


def printable(text: str) -> str:
    """`text` with control codes spelled out, so that a file cannot command the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def explain(error: BaseException) -> str:
    """The cause of an error, on one line."""
    if isinstance(error, click.ClickException):
        cause = error.format_message()
    elif isinstance(error, OSError) and error.strerror:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, MemoryError):
        cause = "not enough memory"
    elif isinstance(error, OSError | ValueError):
        cause = str(error)
    else:
        cause = f"unexpected {type(error).__name__}: {error}"
    return " ".join(line.strip() for line in cause.splitlines())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
