"""Conversions on a Dask cluster. Bytes travel both ways, so workers need no shared disk."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial

import click

from codec.cli import release
from codec.cli.conversion import Conversion, Delivery, Product, Work, convert, gather
from codec.cli.release import find_fault, find_release, run_if_alike
from codec.extras import needs_extra
from codec.files.source import load

with needs_extra("dask", "--scheduler", click.ClickException):
    import cloudpickle
    import dask
    from distributed import Client, KilledWorker

# Files in flight for each worker thread: more hides the network, fewer spares this memory.
_JOBS_PER_THREAD = 2
# Leaves work for workers that join late.
_MIN_CAPACITY = 8
_CONNECT_SECONDS = 10

cloudpickle.register_pickle_by_value(release)


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client, self._release = client, find_release() or (None, "")
        self.capacity = max(_JOBS_PER_THREAD * sum(client.nthreads().values()), _MIN_CAPACITY)

    def check_workers(self) -> None:
        wanted = self._release
        for address, fault in self._client.run(lambda: find_fault(wanted)).items():
            if fault:
                raise click.ClickException(f"the worker at {address} {fault}")

    def convert(self, conversion: Conversion, work: Work, deliver: Delivery) -> Product:
        """If a worker is lost, the scheduler gives its work to another."""
        inputs = {role: load(content) for role, content in work.inputs.items()}
        portable = work._replace(inputs=inputs, report_progress=_ignore)
        wanted, task = self._release, pickle.dumps(partial(convert, conversion, portable, gather))
        try:
            if self._client.status != "running":
                raise CancelledError
            # Bound here, since Dask would search and rebuild arguments that are given to it.
            future = self._client.submit(lambda: run_if_alike(wanted, task), pure=False)
            product: Product = future.result()
        except CancelledError as error:
            raise ConnectionError("the scheduler was lost; a second run does the rest") from error
        except KilledWorker as error:
            raise ChildProcessError("each worker that tried it died, perhaps for memory") from error
        deliver(product)
        return product


def _ignore(_fraction: float) -> None:
    pass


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
            cluster = Cluster(client)
            cluster.check_workers()
            yield cluster
