"""Telling whether another machine has this release of Lacuna.

This module is sent there whole, so it imports nothing of Lacuna: that may not be installed.
"""

import hashlib
import pickle
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_PACKAGES = ("bitstream", "codec", "inpainting")

Release = tuple[str | None, str]
"""The version, if it is installed as a package, and a digest of the source."""


def installed_version() -> str | None:
    try:
        return version("lacuna-codec")
    except PackageNotFoundError:
        return None


def find_release() -> Release | None:
    """The digest tells apart two checkouts that state one version."""
    digest = hashlib.sha256()
    for name in _PACKAGES:
        if not ((spec := find_spec(name)) and spec.origin):
            return None
        sources = (path.read_bytes() for path in Path(spec.origin).parent.rglob("*.py"))
        digest.update(b"".join(sorted(source.replace(b"\r\n", b"\n") for source in sources)))
    return installed_version(), digest.hexdigest()[:8]


def find_fault(wanted: Release) -> str | None:
    """What keeps this machine from doing the work of one that has the release `wanted`."""
    if (found := find_release()) is None:
        return f"has no Lacuna; install lacuna-codec {_name(wanted)} there"
    if found[1] == wanted[1] and (found[0] == wanted[0] or None in (found[0], wanted[0])):
        return None
    return f"has another release of Lacuna, {_name(found)}; this is {_name(wanted)}"


def run_if_alike(wanted: Release, task: bytes) -> Any:
    """Call a pickled function. Unpickling it under another release could end the process."""
    if fault := find_fault(wanted):
        raise ChildProcessError(f"a worker that joined later {fault}")
    return pickle.loads(task)()


def _name(release: Release) -> str:
    number, digest = release
    return f"{number or 'from source'} (build {digest})"
