import os
import subprocess
import sys
from pathlib import Path

import pytest

from bitstream import primitive
from inpainting import jit

CALLER = """
from callee import OFFSET, scaled
from inpainting.jit import kernel

@kernel
def entry(x):
    return scaled(x) + OFFSET
"""
CALLEE = """
from inpainting.jit import inner
OFFSET = {offset}

@inner
def scaled(x):
    return x * {factor}
"""
REPORT = """
import numba, os
numba.__version__ = os.environ.get("PRETENDED_VERSION", numba.__version__)
from caller import entry
print(entry(10), len(getattr(entry, "dispatcher", entry).stats.cache_hits))
"""


@pytest.fixture(params=["installed", pytest.param("unknown", marks=pytest.mark.slow)])
def either_version(request, monkeypatch):
    if request.param == "unknown":
        monkeypatch.setenv("PRETENDED_VERSION", "9.0.0")


def run(folder, factor, offset, **variables):
    """The kernel's result, and whether it came from the cache."""
    if not (folder / "caller.py").exists():  # numba's own cache goes by the file's time
        (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"PYTHONPATH": str(Path(jit.__file__).parents[2]), **variables}
    output = subprocess.check_output([sys.executable, "-Bc", REPORT], cwd=folder, env=environment)
    return tuple(map(int, output.split()))


def test_the_cache_is_reused_until_another_file_changes(tmp_path, either_version):
    assert run(tmp_path, 2, 1) == (21, 0)
    assert run(tmp_path, 2, 1) == (21, 1)
    assert run(tmp_path, 3, 1) == (31, 0)
    assert run(tmp_path, 3, 2) == (32, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("files", "kept"), [("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 300)])
def test_a_cache_file_that_is_cut_short_is_made_again(tmp_path, either_version, files, kept):
    run(tmp_path, 2, 1)
    (path,) = (tmp_path / "__pycache__").glob(files)
    path.write_bytes(path.read_bytes()[:kept])
    assert run(tmp_path, 2, 1) == (21, 0)
    assert run(tmp_path, 2, 1) == (21, 1)


def test_both_packages_trust_the_same_versions():
    assert jit.TRIED_VERSIONS == primitive.TRIED_VERSIONS


def test_kernels_run_with_nowhere_to_keep_a_cache(tmp_path, either_version):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would be stops even root")
    assert run(tmp_path, 2, 1, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (21, 0)


SHARED_CALLEE = """
import numba
from inpainting.jit import inner, kernel

@inner
def churn(unused, x):
    for _ in range(x % 7):
{body}
    return x

@kernel
def ours(x):
    return churn(5 * x, x) ^ churn(6 * x, x + 1) ^ churn(7 * x, x + 2)

@numba.njit
def theirs(x):
    return churn(5 * x, x) ^ churn(6 * x, x + 1) ^ churn(7 * x, x + 2)

print(ours(12), theirs(12))
"""


@pytest.mark.slow
def test_other_numba_code_does_not_get_a_kernels_private_copy_of_a_callee(tmp_path):
    """That copy may have lost arguments. The callee is long, so that it is not inlined."""
    body = "\n".join(f"        x = (x * {2 * n + 3} + {n}) % 1009" for n in range(60))
    (tmp_path / "both.py").write_text(SHARED_CALLEE.format(body=body))
    environment = os.environ | {"PYTHONPATH": str(Path(jit.__file__).parents[2])}
    output = subprocess.check_output([sys.executable, "both.py"], cwd=tmp_path, env=environment)
    ours, theirs = output.split()
    assert ours == theirs
