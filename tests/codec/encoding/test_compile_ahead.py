import subprocess

import numba
import pytest

from codec.encoding import compile_ahead


@pytest.mark.parametrize(("cores", "expected"), [(1, []), (2, ["start", "kill", "wait"])])
def test_a_helper_lives_only_while_the_search_compiles(monkeypatch, cores, expected):
    calls = []

    class Helper:
        def __init__(self, *_arguments, **_options):
            calls.append("start")

        def kill(self):
            calls.append("kill")

        def wait(self):
            calls.append("wait")

    search, other = numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)
    assert other(1) == 3  # numba's own first start may run programs
    monkeypatch.setattr(compile_ahead, "count_cores", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", Helper)
    compile_ahead.compile_others_beside(search)
    assert (other(1.5), calls) == (3.5, [])
    assert (search(1), search(2), calls) == (2, 3, expected)


def test_the_helper_can_run_every_later_stage():
    helper = compile_ahead._start_helper()
    assert helper is None or helper.wait() == 0
