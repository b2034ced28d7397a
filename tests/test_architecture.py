import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import codec

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "bitstream": set(),
    "inpainting": set(),
    "codec": {"bitstream", "inpainting"},
    "eval": {"bitstream", "inpainting", "codec"},
}


FROZEN = ("codec.format", "inpainting.exact", "bitstream")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    used = {
        name.split(".")[0] for path in (ROOT / package).rglob("*.py") for name in imports_of(path)
    }
    assert used & set(MAY_IMPORT) <= MAY_IMPORT[package] | {package}


def test_frozen_code_imports_only_frozen_code():
    paths = [path for it in FROZEN for path in ROOT.joinpath(*it.split(".")).rglob("*.py")]
    used = {name for path in paths for name in imports_of(path)}
    own = {name for name in used if name.split(".")[0] in MAY_IMPORT}
    assert len(paths) > 50
    assert {name for name in own if not name.startswith((*FROZEN, "inpainting.jit"))} == set()


def test_the_public_names():
    assert codec.__all__ == [
        *("FormatError", "RecoveryWarning"),
        *("decode", "decode_frames", "encode", "encode_frames", "info", "preview"),
    ]
    manual = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    sources = (path for name in MAY_IMPORT for path in (ROOT / name).rglob("*.py"))
    for path in sources:
        if "\n__all__" in path.read_text(encoding="utf-8"):
            module = import_module(
                ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            )
            for name in module.__all__:
                assert getattr(module, name) is not None and re.search(rf"\b{name}\b", manual)


def test_importing_and_info_need_no_compiler():
    script = (
        "import sys, codec, inpainting;"
        "codec.info(open('tests/golden/visual.lac', 'rb').read());"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "False\n"
