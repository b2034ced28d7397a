"""The worker process. Orders come on stdin and events go to stdout, until stdin closes."""

import gc
import logging
import os
import signal
import sys
import threading
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO, NamedTuple

import msgspec

from codec.cli.messages import explain
from codec.format.cancellation import checkpoint, stop_when
from codec.ui.compressing import Compressor
from codec.ui.mending import Mender
from codec.ui.messages import (
    Compiling,
    Compress,
    End,
    Event,
    Job,
    Mend,
    Order,
    Progress,
    SaveMended,
    Stop,
    heading,
    read_heading,
)
from codec.ui.original import Original, Send


class Desk:
    """One picture, and what has been made of it so far."""

    def __init__(self, name: str, content: bytes, send: Send) -> None:
        self._original = Original(name, content)
        self._send = send
        self._mender = Mender(self._original, send)
        self._compressor = Compressor(self._original, send)

    def do(self, job: Job) -> None:
        match job:
            case SaveMended():
                self._mender.save(job)
            case Mend():
                self._mender.show(job)
            case Compress():
                self._compressor.show(job)
            case _:
                self._send(self._original.describe(), self._original.as_png())


class _Task(NamedTuple):
    order: Order
    content: bytes
    stopped: threading.Event


class _Outbox(logging.Handler):
    """Sends events from any thread. As a log handler, it tells of each kernel that compiles."""

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__()
        self._stream, self._writing = stream, threading.Lock()

    def send(self, event: Event, payload: bytes = b"") -> None:
        if isinstance(event, Progress):
            checkpoint()
        with self._writing, suppress(BrokenPipeError):  # `_take_orders` is about to notice
            self._stream.writelines([heading(event, payload), payload])
            self._stream.flush()

    def emit(self, _record: logging.LogRecord) -> None:
        self.send(Compiling())


def _take_orders(stream: BinaryIO, tasks: "SimpleQueue[_Task]") -> None:
    stopped = threading.Event()
    while (line := stream.readline()).endswith(b"\n"):
        text, length = read_heading(line)
        order = msgspec.json.decode(text, type=Order | Stop)
        if isinstance(order, Stop):
            stopped.set()
        else:
            stopped = threading.Event()
            tasks.put(_Task(order, stream.read(length), stopped))
    # The server has gone, in whatever way. So does this process, with any helper that it started.
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def main() -> None:
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # so that nothing that a library prints is taken for an event
    compiler_log = logging.getLogger("inpainting.jit")
    compiler_log.setLevel(logging.DEBUG)
    compiler_log.addHandler(outbox)
    tasks: SimpleQueue[_Task] = SimpleQueue()
    threading.Thread(target=_take_orders, args=(sys.stdin.buffer, tasks), daemon=True).start()
    while True:
        order, content, stopped = tasks.get()
        if order.is_new:
            desk = Desk(order.name, content, outbox.send)
            gc.collect()  # the last desk is large, and refers to itself
        stop_when(stopped)
        try:
            desk.do(order.job)
        except CancelledError:
            outbox.send(End("stopped"))
        except Exception as error:  # One job's fault must not end the others.
            outbox.send(End("failed", explain(error)))
        else:
            outbox.send(End("done"))


if __name__ == "__main__":
    main()
