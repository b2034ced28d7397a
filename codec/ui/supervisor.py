"""Taking jobs to the worker process one at a time, and stopping those that nobody waits for."""

import asyncio
import os
import secrets
import signal
import sys
from asyncio.subprocess import PIPE
from collections.abc import AsyncIterator
from contextlib import suppress
from unicodedata import category

import msgspec

from codec.cli.messages import explain, printable
from codec.ui.messages import Compiling, End, Event, Job, Order, Stop, heading, read_heading

# A job is first asked to stop. These are the seconds that it gets before its process is ended.
_GRACE = 0.25
# With a job of its kind waiting, patience is cheaper: a new process must load everything again.
_GRACE_IF_REPLACED = 2.0
_LONGEST_LINE = 1 << 22


class Upload:
    """A picture's file. Its name is only ever shown."""

    def __init__(self, name: str, content: bytes) -> None:
        # Unusual spaces stay, as in the name of a Mac's screenshot, or the command would miss it.
        self.name = "".join(it if category(it) == "Zs" else printable(it) for it in name)
        self.content, self.key = content, secrets.token_hex(8)


class Ticket:
    """A job that has been asked for, and its answer so far."""

    def __init__(self, job: Job, upload: Upload) -> None:
        self.job, self.upload = job, upload
        self.dropped = asyncio.Event()
        self.has_compiled = False
        self._pieces: asyncio.Queue[bytes | None] = asyncio.Queue()

    def answer(self, line: bytes, payload: bytes) -> None:
        self._pieces.put_nowait(line)
        if payload:
            self._pieces.put_nowait(payload)

    def end(self, event: End) -> None:
        self._pieces.put_nowait(heading(event))
        self._pieces.put_nowait(None)

    async def pieces(self) -> AsyncIterator[bytes]:
        while (piece := await self._pieces.get()) is not None:
            yield piece

    def replaces(self, other: "Ticket") -> bool:
        is_alike = self.upload is other.upload and type(self.job) is type(other.job)
        return is_alike and self is not other


class Supervisor:
    def __init__(self) -> None:
        self._tickets: dict[Ticket, asyncio.Task[None]] = {}
        self._turn = asyncio.Lock()
        self._worker: _Worker | None = None

    def submit(self, job: Job, upload: Upload) -> Ticket:
        """Queue a job. It replaces any of the same kind on the same picture."""
        ticket = Ticket(job, upload)
        for older in filter(ticket.replaces, self._tickets):
            older.dropped.set()
        self._tickets[ticket] = asyncio.create_task(self._see_through(ticket))
        return ticket

    def drop_jobs_of(self, upload: Upload) -> None:
        for ticket in self._tickets:
            if ticket.upload is upload:
                ticket.dropped.set()

    async def _see_through(self, ticket: Ticket) -> None:
        try:
            async with self._turn:
                ticket.end(End("stopped") if ticket.dropped.is_set() else await self._run(ticket))
        except OSError as error:
            ticket.end(End("failed", f"the worker process cannot start: {explain(error)}"))
        finally:
            del self._tickets[ticket]

    async def _run(self, ticket: Ticket) -> End:
        if self._worker is None or not self._worker.is_alive:
            self._worker = await _Worker.start()
        worker = self._worker
        work = asyncio.create_task(worker.carry_out(ticket))
        dropped = asyncio.create_task(ticket.dropped.wait())
        await asyncio.wait([work, dropped], return_when=asyncio.FIRST_COMPLETED)
        dropped.cancel()
        if work.done():
            return work.result()
        worker.ask_to_stop()
        waited = 0.0
        while not (await asyncio.wait([work], timeout=_GRACE))[0]:
            waited += _GRACE
            if not self._deserves_patience(ticket, waited):
                worker.kill()
        return End("stopped")

    def _deserves_patience(self, ticket: Ticket, waited: float) -> bool:
        """A compile goes on for the job that replaces this one, which would only begin it again."""
        is_replaced = any(it.replaces(ticket) and not it.dropped.is_set() for it in self._tickets)
        return is_replaced and (ticket.has_compiled or waited < _GRACE_IF_REPLACED)


class _Worker:
    """The server's end of `codec.ui.worker`."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self._process, self._orders, self._events = process, process.stdin, process.stdout
        self._held: str | None = None  # the key of the picture that it has

    @classmethod
    async def start(cls) -> "_Worker":
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "codec.ui.worker"),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=PIPE,
            stdout=PIPE,
            limit=_LONGEST_LINE,
            start_new_session=True,  # a group of its own, with any helper that compiles for it
        )
        return cls(process)

    @property
    def is_alive(self) -> bool:
        return self._process.returncode is None

    async def carry_out(self, ticket: Ticket) -> End:
        upload = ticket.upload
        is_new, self._held = self._held != upload.key, upload.key
        content = upload.content if is_new else b""
        self._orders.write(heading(Order(ticket.job, upload.name, is_new), content))
        self._orders.write(content)
        with suppress(asyncio.IncompleteReadError):
            while True:
                line = await self._events.readuntil()
                text, length = read_heading(line)
                event = msgspec.json.decode(text, type=Event)
                if isinstance(event, End):
                    return event
                if isinstance(event, Compiling):
                    ticket.has_compiled = True
                ticket.answer(line, await self._events.readexactly(length))
        status = await self._process.wait()
        return End("failed", f"the worker process ended with status {status}; is memory short?")

    def ask_to_stop(self) -> None:
        self._orders.write(heading(Stop()))

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            if sys.platform == "win32":
                self._process.kill()
            elif self.is_alive:
                os.killpg(self._process.pid, signal.SIGKILL)
