import os
import subprocess
import sys
from pathlib import Path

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
REPORT = "from caller import entry; print(entry(10), len(entry.stats.cache_hits))"


def run(folder, factor, offset, **variables):
    """The kernel's result, and whether it came from the cache."""
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"PYTHONPATH": str(Path(jit.__file__).parents[1]), **variables}
    output = subprocess.check_output([sys.executable, "-Bc", REPORT], cwd=folder, env=environment)
    return tuple(map(int, output.split()))


def test_the_cache_is_reused_until_another_file_changes(tmp_path):
    assert run(tmp_path, 2, 1) == (21, 0)
    assert run(tmp_path, 2, 1) == (21, 1)
    assert run(tmp_path, 3, 1) == (31, 0)
    assert run(tmp_path, 3, 2) == (32, 0)


def test_kernels_run_with_nowhere_to_keep_a_cache(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would be stops even root")
    assert run(tmp_path, 2, 1, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (21, 0)
