"""Runs the examples of the manual: each page in order, in a folder of its own.

Blocks marked `python` run whole; mark a fragment `py`. Of the shell blocks, the `lacuna` lines run.
A picture that an example reads is made on the spot, as a mask, a depth map or a photo by its name.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

from codec.cli import lacuna, run

ROOT = Path(__file__).parent.parent
# The evaluation page's examples measure whole folders of the reader's pictures.
PAGES = [
    page
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    if page.stem != "evaluation"
]

# These reach outside the folder or take long, and have tests of their own.
ONLY_PARSED = {"--scheduler", "completion", "ui", "warmup"}

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PICTURE = r"[\w/-]+\.(?:png|jpe?g|tiff?|webp|gif)"
SHELL_INPUT = re.compile(
    rf"(?:encode|restore|<|--(?:mask|guides|edges|barriers|source)) ({PICTURE})"
)
SHELL_FOLDER = re.compile(r"(?:encode|restore) (\w+)/? ")
PYTHON_INPUT = re.compile(rf"(?:open|read\w*)\(\"({PICTURE})\"")


def provide(name):
    path = Path(name)
    if path.exists():
        return
    pixels, strokes = data.astronaut()[:192, 128:384].copy(), np.zeros((192, 256), bool)
    if re.search("hole|mask", name):
        strokes[80:104, 112:136] = True
        pixels = strokes
    elif re.search("guide|curve|edge|barrier|stroke|line", name):
        strokes[92, 60:190] = True
        pixels = strokes
    elif re.search("source|region", name):
        strokes[:, :80] = True
        pixels = strokes
    elif "depth" in name:
        pixels = pixels[..., 0] * np.uint16(20)
    elif "terrain" in name:
        pixels = pixels[..., 0] * np.float32(1.7)
    elif "marked" in name:
        pixels[80:104, 112:136] = 255, 0, 255
    path.parent.mkdir(parents=True, exist_ok=True)
    later = [Image.fromarray(np.roll(pixels, 4, axis=1))] if "film" in name else []
    Image.fromarray(pixels).save(path, append_images=later)


def run_line(line):
    for name in SHELL_INPUT.findall(line):
        provide(name)
    for name in SHELL_FOLDER.findall(line):
        provide(f"{name}/photo.png")
    arguments = shlex.split(line, comments=True)[1:]
    if ONLY_PARSED & {*arguments}:
        words = [word for word in arguments[1:] if not word.startswith((">", "~"))]
        lacuna.commands[arguments[0]].make_context(arguments[0], words)
    elif re.search("[|<>*]", line):
        alias = f'lacuna() {{ PYTHONPATH={shlex.quote(str(ROOT))} "$0" -m codec "$@"; }}'
        subprocess.run(
            ["bash", "-eo", "pipefail", "-c", f"{alias}; {line}", sys.executable], check=True
        )
    else:
        assert run(arguments) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            for name in PYTHON_INPUT.findall(text):
                provide(name)
            exec(compile(text, page.name, "exec"), names)
        elif language in ("sh", "bash", "console"):
            for line in re.findall(
                r"^(?:\$ )?(?:\S*bin/)?(lacuna .*)", text.replace("\\\n", ""), re.MULTILINE
            ):
                run_line(line)


def test_every_option_of_the_command_is_documented():
    page = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    flags = {
        flag
        for command in lacuna.commands.values()
        for each in command.params
        for flag in each.opts
    }
    assert {flag for flag in flags if flag.startswith("-") and flag not in page} == set()
