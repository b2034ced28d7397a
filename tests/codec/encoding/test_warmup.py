import subprocess
import sys
from pathlib import Path

import pytest

# In a process of its own, where every kernel that has been loaded was asked for by the warm-up.
SCRIPT = """
import gc, warnings, numba, numpy as np, codec
from skimage import data
from codec.encoding.warmup import warm_up

def kernels():
    found = (it for it in gc.get_objects() if isinstance(it, numba.core.dispatcher.Dispatcher))
    return {f"{it.__module__}.{it.__name__}{types}" for it in found for types in it.signatures}

warm_up()
before = kernels()
warnings.simplefilter("ignore")
photo = data.astronaut()[:200, 100:340]
for picture in (photo, photo[..., 0], photo * np.uint16(200), photo[..., 0] * np.uint16(16)):
    holed = picture.copy()
    holed[20:120, 30:100] = 0
    codec.decode(codec.encode(np.dstack([picture, np.atleast_3d(holed)[..., 0]])))
    for options in ({}, {"no_data": 0}, {"no_data": 0, "max_error": 2}):
        codec.decode(codec.encode(holed, tile=128, **options)[:-5], recover=True)
assert len(before) > 20
print(*kernels() - before, sep="\\n", end="")
"""


@pytest.mark.slow
def test_nothing_is_left_to_compile_for_alpha_no_data_or_recovery():
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=root, text=True) == ""
