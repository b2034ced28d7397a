"""Frames that are dear to make, kept on disk for a writer that passes over them more than once."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from codec.files.picture import Frames, Picture


class Spool:
    """Pictures in order. Only the first stays in memory, and a single one needs no file."""

    def __init__(self) -> None:
        self._first: Picture | None = None
        self._starts: list[int] = []

    def append(self, picture: Picture) -> None:
        if self._first is None:
            self._first = picture
            return
        if not self._starts:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        self._starts.append(self._file.tell())
        pickle.dump(picture, self._file, pickle.HIGHEST_PROTOCOL)

    def joined(self, like: Frames | None) -> Picture:
        """One picture that has them all as its frames, timed `like` these."""
        assert self._first
        if like is None or not self._starts:
            return self._first
        return replace(self._first, frames=replace(like, read=partial(self._read, self._first)))

    def _read(self, first: Picture) -> Iterator[Picture]:
        yield first
        for start in self._starts:
            self._file.seek(start)
            yield pickle.load(self._file)
