"""Optional dependencies, and what to say when one is missing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(
    extra: str, feature: str, error: Callable[[str], Exception] = ImportError
) -> Iterator[None]:
    """Wrap imports, so that a missing package names the command that installs it."""
    try:
        yield
    except ModuleNotFoundError as missing:
        command = f'pip install "lacuna-codec[{extra}]"'
        raise error(f"{feature} needs {missing.name}; install it with: {command}") from missing
