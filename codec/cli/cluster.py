"""Conversions on a Dask cluster. Bytes travel both ways, so workers need no shared disk."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import click

from codec.cli.conversion import Conversion, Product, Work, convert
from codec.extras import needs_extra

with needs_extra("dask", "--scheduler", click.ClickException):
    import dask
    from distributed import Client, KilledWorker

# Files in flight for each worker thread: more hides the network, fewer spares this memory.
_JOBS_PER_THREAD = 2
# Leaves work for workers that join late.
_MIN_CAPACITY = 8
_CONNECT_SECONDS = 10


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client = client
        self.capacity = max(_JOBS_PER_THREAD * sum(client.nthreads().values()), _MIN_CAPACITY)

    def convert(self, conversion: Conversion, work: Work) -> Product:
        """If a worker is lost, the scheduler gives its work to another."""
        portable = work._replace(report_progress=lambda _fraction: None)
        try:
            if self._client.status != "running":
                raise CancelledError
            # Bound here, since Dask would search and rebuild arguments that are given to it.
            return self._client.submit(lambda: convert(conversion, portable), pure=False).result()
        except CancelledError as error:
            raise ConnectionError("the scheduler was lost; a second run does the rest") from error
        except KilledWorker as error:
            raise ChildProcessError("each worker that tried it died, perhaps for memory") from error


@contextmanager
def connect(address: str, warn: Callable[[str], None]) -> Iterator[Cluster]:
    # What goes wrong is reported for each file; Dask's own log would add tracebacks.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    # A picture is meant to be sent whole, however large.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise click.ClickException(f"no Dask scheduler at {address}: {error}") from error
        with client:
            if not client.nthreads():
                warn(f"waiting for a worker to join {address}")
                client.wait_for_workers(1)
            yield Cluster(client)
