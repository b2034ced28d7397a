import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest

import codec
from codec.format.cancellation import checkpoint
from codec.threads import run_jobs, watch


@pytest.mark.parametrize("threads", [1, 3])
def test_each_tile_is_reported(threads):
    seen = []
    with watch(seen.append):
        codec.encode(np.zeros((32, 32), np.uint8), tile=16, lossless=True, threads=threads)
    assert seen == [0.25, 0.5, 0.75, 1.0]


def test_an_interrupt_stops_the_jobs_that_are_running():
    running, stopped = threading.Event(), []

    def job(number):
        if number == 0:
            running.wait()
            raise KeyboardInterrupt
        running.set()
        try:
            while True:
                checkpoint()
        except CancelledError:
            stopped.append(number)

    with pytest.raises(KeyboardInterrupt):
        run_jobs(job, [0, 1], threads=2)
    assert stopped == [1]
