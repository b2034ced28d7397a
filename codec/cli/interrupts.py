"""Stopping at once on Ctrl-C, even while other threads are deep inside kernels."""

import contextlib
import os
import signal
import sys

_SHOW_CURSOR_ON_A_CLEAN_LINE = b"\r\x1b[2K\x1b[?25h"


def stop_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as for a shell's background job
            signal.signal(number, _stop)


def _stop(number: int, _frame: object) -> None:
    # Looked up, not imported: if it is not loaded yet, nothing is being written.
    if abandon_writes := getattr(sys.modules.get("codec.files.atomic"), "abandon_writes", None):
        abandon_writes()
    with contextlib.suppress(OSError):
        os.write(2, _SHOW_CURSOR_ON_A_CLEAN_LINE * os.isatty(2) + b"lacuna: interrupted\n")
    # Dying of the signal, rather than exiting, is what makes a shell's loop stop too.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
