"""`decode` of the JavaScript package, in a page, a worker and Node."""

import base64
import json
import subprocess

import numpy as np
import pytest

import codec
from eval.golden import FOLDER, FRAME_HASHES, HASHES, frames_hash, pixel_hash
from eval.web.browser import PACKAGE

pytestmark = pytest.mark.web

EXPECTED = json.loads((FOLDER / HASHES).read_text())
EXPECTED_FRAMES = json.loads((FOLDER / FRAME_HASHES).read_text())
VISUAL = (FOLDER / "visual.lac").read_bytes()

# Takes files and gives pictures, both with their bytes as Base64, since all three places can.
DECODE_ALL = """async ({ library, files }) => {
  const { decode } = await import(library);
  return Promise.all(files.map(async ([file, frame]) => {
    const bytes = Uint8Array.from(atob(file), (letter) => letter.charCodeAt(0));
    const { samples, ...rest } = await decode(bytes, { frame });
    const letters = Array.from(new Uint8Array(samples.buffer), (byte) => String.fromCharCode(byte));
    return { ...rest, type: samples.constructor.name, samples: btoa(letters.join("")) };
  }));
}"""
IN_WORKER = f"""(job) => new Promise((resolve, reject) => {{
  const source = `onmessage = async ({{ data }}) => postMessage(await ({DECODE_ALL})(data));`;
  const worker = new Worker(URL.createObjectURL(new Blob([source])));
  worker.onmessage = ({{ data }}) => resolve(data);
  worker.onerror = reject;
  worker.postMessage(job);
}})"""


def as_array(picture, shape, dtype):
    """The samples, once they are known to have that shape and type."""
    found = np.dtype(picture["type"].removesuffix("Array").lower())
    assert found == dtype
    assert (picture["height"], picture["width"], picture["channels"]) == (*shape, 1)[:3]
    return np.frombuffer(base64.b64decode(picture["samples"]), found).reshape(shape)


def node(script, folder, given=None):
    command = ["node", "--input-type=module", "--eval", script]
    return subprocess.check_output(command, cwd=folder, input=given, text=True)


@pytest.fixture
def decode_all(request, tmp_path):
    def run(place, frames):
        job = {"files": [(base64.b64encode(file).decode(), number) for file, number in frames]}
        if place == "node":
            script = f"""import {{ json }} from "node:stream/consumers";
                console.log(JSON.stringify(await ({DECODE_ALL})(await json(process.stdin))));"""
            job["library"] = (PACKAGE / "lacuna.js").as_uri()
            return json.loads(node(script, tmp_path, json.dumps(job)))
        job["library"] = request.getfixturevalue("site").address + "/lacuna.js"
        page = request.getfixturevalue("visit")()
        return page.evaluate(IN_WORKER if place == "worker" else DECODE_ALL, job)

    return run


@pytest.fixture
def outcome(visit):
    """What an expression over `decode` and `bytes` comes to: its picture's width, or its error."""
    page = visit()

    def run(expression, file=VISUAL):
        script = f"""async (list) => {{
          const {{ decode }} = await import("/lacuna.js");
          const bytes = Uint8Array.from(list);
          const describe = (error) => [error.name, error.code, error.message].join(" ");
          return {expression}.then((picture) => picture.width, describe);
        }}"""
        return page.evaluate(script, list(file))

    return run


@pytest.mark.parametrize("place", ["page", "worker", "node"])
def test_every_golden_file_has_its_hash(decode_all, place):
    files = [(FOLDER / f"{name}.lac").read_bytes() for name in EXPECTED]
    found = {}
    pictures = decode_all(place, [(file, 0) for file in files])
    for name, file, picture in zip(EXPECTED, files, pictures, strict=True):
        shape, dtype = codec.info(file).shapes[0], codec.info(file).dtypes[0]
        if dtype == np.float16 and place == "node" and picture["type"] == "Float32Array":
            halves = codec.decode(file)  # before Node 24 there is no Float16Array
            np.testing.assert_array_equal(wide := as_array(picture, shape, np.float32), halves)
            np.testing.assert_array_equal(
                np.signbit(wide[wide == 0]), np.signbit(halves[wide == 0])
            )
            found[name] = pixel_hash(halves)
        else:
            found[name] = pixel_hash(as_array(picture, shape, dtype))
    assert found == EXPECTED


@pytest.mark.parametrize("name", EXPECTED_FRAMES)
def test_every_golden_frame_has_its_hash(decode_all, name):
    info = codec.info(file := (FOLDER / f"{name}.lac").read_bytes())
    pictures = decode_all("page", [(file, number) for number in range(info.frames)])
    assert frames_hash(map(as_array, pictures, info.shapes, info.dtypes)) == EXPECTED_FRAMES[name]
    assert {(it["frames"], it["loop"]) for it in pictures} == {(info.frames, info.loop)}
    assert [it["duration"] for it in pictures] == list(info.durations or [None] * info.frames)


def test_bytes_may_be_any_buffer_or_view(outcome):
    assert outcome("decode(bytes.buffer)") == 143
    assert outcome("decode(new DataView(bytes.buffer, 3))", b"abc" + VISUAL) == 143
    assert outcome("decode('photo.lac')").startswith("TypeError")


def test_refusals_are_named(outcome):
    flipped = VISUAL[:-1] + bytes([VISUAL[-1] ^ 1])
    for file, code in [
        (b"\x89PNG\r\n\x1a\n", "foreign"),
        (VISUAL[:-1], "incomplete"),
        (flipped, "damaged"),
        (VISUAL[:4] + b"\x63" + VISUAL[5:], "unsupported"),
    ]:
        assert outcome("decode(bytes)", file).startswith(f"LacunaError {code} ")
    assert "checksum" in outcome("decode(bytes)", flipped)
    assert outcome("decode(bytes, {frame: 1})").startswith("LacunaError bad-argument ")
    assert outcome("decode(bytes, {frame: 0.5})").startswith("RangeError")
    assert outcome("decode(bytes)") == 143


def test_the_limit_of_pixels(outcome):
    assert outcome("decode(bytes, {maxPixels: 143 * 130 - 1})").startswith("LacunaError too-large ")
    assert outcome("decode(bytes, {maxPixels: 143 * 130})") == 143
    assert outcome("decode(bytes, {maxPixels: Infinity})") == 143
    assert outcome("decode(bytes, {maxPixels: 0})").startswith("RangeError")


def test_the_packed_package_installs_with_its_types(tmp_path):
    def npm(*arguments):
        command = ["npm", "--offline", "--no-audit", "--no-fund", "--silent", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    (tmp_path / "package.json").write_text('{"type": "module"}')
    npm("install", npm("pack", str(PACKAGE)))
    script = """import { readFileSync } from "node:fs";
        import { decode } from "lacuna-codec";
        const path = "node_modules/lacuna-codec/example/photo.lac";
        console.log((await decode(readFileSync(path))).channels);"""
    assert node(script, tmp_path) == "3\n"
    (tmp_path / "use.ts").write_text("""import { decode } from "lacuna-codec";
        const first: number = (await decode(new Uint8Array(), { frame: 0 })).samples[0];
        // @ts-expect-error
        await decode("photo.lac");""")
    compiler = PACKAGE.parents[1] / "node_modules" / ".bin" / "tsc"
    options = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"]
    subprocess.run([compiler, *options, "use.ts"], cwd=tmp_path, check=True)
