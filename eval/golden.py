"""`python -m eval golden`: the small files that pin the format, and the hashes of their pixels."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import click
import numpy as np
import skimage.data
from PIL import Image, ImageDraw
from scipy import ndimage

import codec

FOLDER = Path(__file__).parents[1] / "tests" / "golden"
HASHES = "pixels.json"  # of each file's first frame
FRAME_HASHES = "frames.json"  # of all the frames of those that have several


def pixel_hash(pixels: np.ndarray) -> str:
    """The SHA-256 of a picture's shape, depth and little-endian samples."""
    samples = pixels.astype(pixels.dtype.newbyteorder("<")).tobytes()
    return hashlib.sha256(f"{pixels.shape} {pixels.itemsize} ".encode() + samples).hexdigest()


def frames_hash(frames: Iterable[np.ndarray]) -> str:
    """The SHA-256 of the frames' own hashes, in hexadecimal, one after another."""
    return hashlib.sha256("".join(map(pixel_hash, frames)).encode()).hexdigest()


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=FOLDER)
def command(folder: Path) -> None:
    """Add the golden files that FOLDER lacks. One that is there is never written again."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / HASHES, folder / FRAME_HASHES
    hashes, frames = map(_saved_hashes, paths)
    for name, picture, options in chain(cases(), layered_cases()):
        if name not in hashes:
            encode: Any = codec.encode_frames if isinstance(picture, list) else codec.encode
            data = encode(picture, **options)
            (folder / f"{name}.lac").write_bytes(data)
            hashes[name] = pixel_hash(codec.decode(data))
            if isinstance(picture, list):
                frames[name] = frames_hash(codec.decode_frames(data))
            click.echo(f"{name}: {len(data)} bytes")
    for path, content in zip(paths, (hashes, frames), strict=True):
        path.write_text(json.dumps(content, indent=1, sort_keys=True) + "\n")


def _saved_hashes(path: Path) -> dict[str, str]:
    return json.loads(path.read_text()) if path.exists() else {}


def cases() -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    astronaut = skimage.data.astronaut()
    face, small = astronaut[40:170, 150:293], astronaut[96:123, 200:237]
    y, x = np.indices((72, 88))
    depth = np.where((x - 50) ** 2 + (y - 30) ** 2 < 500, 150 + x // 2, 40 + y).astype(np.uint8)
    sensor = np.where(
        (x * 7 + y * 3) % 97 < 4, 0, depth.astype(np.uint16) * 21 + (x * y) % 5
    ).astype(np.uint16)
    screen = _screen(astronaut)

    yield "visual", face, {"quality": 35}
    yield "psnr-effort-9", face, {"quality": 45, "tune": "psnr", "effort": 9}
    yield "directions", astronaut[320:512, 230:422], {"quality": 65, "tune": "psnr", "effort": 7}
    yield (
        "blur-effort-9",
        ndimage.gaussian_filter(astronaut, (24, 24, 0))[128:384, 64:320],
        {"quality": 10, "effort": 9, "tune": "psnr"},
    )
    yield "effort-1", face, {"effort": 1, "quality": 30}
    yield "fine", small, {"quality": 97, "effort": 4, "tune": "psnr"}
    yield "no-inpainting", face, {"quality": 20, "inpainting": False}
    yield "sky", skimage.data.rocket()[:128, 96:288], {"quality": 45}
    yield "gradient", gradient(noise=1), {"quality": 25, "effort": 3}
    yield "blur", ndimage.gaussian_filter(astronaut[200:456, :256], (9, 9, 0)), {"quality": 25}
    yield "removed", astronaut[:128, 330:458], {"quality": 30, "remove": 0.6}
    yield "bricks", skimage.data.brick()[:128, :128], {"quality": 50}
    yield "bricks-effort-9", skimage.data.brick()[200:392, 200:392], {"quality": 40, "effort": 9}
    yield (
        "blur-effort-8",
        ndimage.gaussian_filter(astronaut[128:384, 256:], (5, 5, 0)),
        {"quality": 15, "effort": 8},
    )
    yield "texture", skimage.data.grass()[:192, :192], {"quality": 32, "tune": "texture"}
    yield (
        "texture-colour",
        skimage.data.chelsea()[:192, 200:392],
        {"quality": 30, "tune": "texture"},
    )
    yield "painter", skimage.data.chelsea()[:150, 200:371], {"quality": 30, "tune": "texture"}
    yield "painter-grey", skimage.data.grass()[:90, :131], {"quality": 20, "tune": "texture"}
    yield "geometry", depth, {"quality": 40, "tune": "psnr"}
    yield (
        "geometry-colour",
        np.dstack([depth, 255 - depth, depth // 2]),
        {"quality": 40, "effort": 4},
    )
    yield "copies", screen, {"quality": 40, "effort": 1}
    yield "by-pixel", screen, {"quality": 65, "tune": "psnr"}
    yield "grey-as-colour", small[..., [1, 1, 1]], {"effort": 4}
    yield "tiles", face[:70, :90], {"tile": 32, "quality": 30, "metadata": {"xmp": b"<x/>"}}
    yield "preview", face, {"quality": 35, "preview": True, "fast_decode": True}
    yield "one-pixel", small[:1, :1], {"effort": 1}
    yield "no-data", sensor, {"no_data": 0, "effort": 4}
    yield "no-data-bounded", sensor, {"no_data": 1050, "max_error": 30}
    yield "sensor-lossless", sensor, {"lossless": True}
    yield "screen-bounded", screen[:48], {"max_error": 6}
    yield "coloured-visual", face, {"quality": 50}
    flag = astronaut[300:428, :160]
    yield "coloured-effort-9", flag, {"quality": 60, "tune": "psnr", "effort": 9}
    yield "coloured-blur", ndimage.gaussian_filter(flag, (7, 7, 0)), {"quality": 40, "effort": 6}
    deep = ndimage.gaussian_filter(flag[:64].astype(np.uint16) * 251, (0.5, 0.5, 0))
    yield "coloured-16-bit", deep, {"quality": 70, "tune": "psnr"}
    yield "coloured-copies", screen, {"quality": 30, "effort": 3}
    soft = Image.fromarray(astronaut[32:224, 128:320]).convert("YCbCr").split()
    halved = (it.reduce(2).resize(it.size) for it in soft[1:])
    yield (
        "taps",
        np.asarray(Image.merge("YCbCr", [soft[0], *halved]).convert("RGB")),
        {"quality": 80, "tune": "psnr"},
    )
    yield "turned-only", flag, {"quality": 40, "inpainting": False}
    yield "guessed-signs-grey", face[..., 1], {"quality": 70}
    yield from _quick_cases(face, screen, depth, sensor)
    for effort in range(1, 10):
        yield f"lossless-photo-{effort}", small, {"lossless": True, "effort": effort}
        yield f"lossless-screen-{effort}", screen[:40, :96], {"lossless": True, "effort": effort}
    rgba = np.dstack([small, np.clip(x[:27, :37] * 12 - 60, 0, 255).astype(np.uint8)])
    for bits in (8, 16):
        deep = rgba if bits == 8 else rgba.astype(np.uint16) * 251 + (rgba[::-1] >> 1)
        for channels in range(1, 5):
            picture = deep[..., ([0], [0, 3], [0, 1, 2], [0, 1, 2, 3])[channels - 1]]
            modes = {
                "lossy": {"effort": 4},
                "lossless": {"lossless": True},
                "bounded": {"max_error": 3},
            }
            for mode, options in modes.items():
                yield f"{bits}-bit-{channels}-{mode}", picture, dict(options)  # type: ignore[call-overload]


def _quick_cases(
    photo: np.ndarray, screen: np.ndarray, depth: np.ndarray, sensor: np.ndarray
) -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    """Each model of the quick coder, with a bound, a mask and a sieve."""
    exact, random = {"fast_decode": True, "lossless": True}, np.random.default_rng(0)
    deep = photo[:40, :30].astype(np.uint16) * 251 + (photo[:40, 30:60] >> 1)
    noisy = np.where(sensor > 0, sensor + random.integers(9, size=sensor.shape), 0).astype(
        np.uint16
    )
    ragged = np.where(random.random(depth.shape) < 0.06, 0, depth.astype(np.uint16) + 3000)
    yield "quick-photo", photo[:70, :45], exact
    yield (
        "quick-unrelated",
        np.dstack([photo[:36, :36, 0], photo[36:72, :36, 1], depth[:36, :36]]),
        exact,
    )
    yield "quick-16-bit", deep, exact
    yield "quick-bounded", photo[:70, :45], {"fast_decode": True, "max_error": 3}
    yield "quick-screen", screen[:72, :120], exact
    yield "quick-grey-screen", screen[:60, :, [0, 0, 0]], exact
    yield "quick-alpha", np.dstack([photo[:36, :60], depth[:36, :60]]), exact
    yield "quick-depth", depth, exact
    yield "quick-sieve-photo", noisy, exact
    yield "quick-sieve-graphic", ragged, exact
    yield "quick-no-data", noisy, {"fast_decode": True, "no_data": 0, "max_error": 2}
    yield "quick-flat", np.full((20, 40), 9, np.uint8), exact


def layered_cases() -> Iterator[tuple[str, np.ndarray | list[np.ndarray], dict[str, Any]]]:
    """A list is of frames."""
    astronaut, (y, x) = skimage.data.astronaut(), np.indices((24, 40))
    hills = np.sin(x / 6) * np.cos(y / 5) + np.random.default_rng(0).normal(0, 0.01, x.shape)
    for name in ("u4", "i1", "i2", "i4", "f2", "f4", "f8"):
        dtype = np.dtype(name)
        peak = 300 if dtype.kind == "f" else 0.45 * np.iinfo(dtype).max
        raster = ((hills + 1.1 * (dtype.kind == "u")) * peak).astype(dtype)
        raster[3:8, 5:20] = 7
        if dtype.kind == "f":
            raster[10, :6] = np.nan, -np.nan, np.inf, -np.inf, -0.0, np.finfo(dtype).tiny / 4
        yield f"{name}-lossless", raster, {}
        yield f"{name}-bounded", raster, {"max_error": peak / 50, "no_data": 7}
        yield f"{name}-lossy", raster, {"quality": 60, "effort": 3, "no_data": 7}
    yield "f4-tabled", np.round(hills, 1).astype("f4"), {}
    yield "f8-widened", hills.astype("f4").astype("f8"), {}
    yield "i4-two-digits", (x * 400_001 + y * 1_003 + x * y * 7).astype("i4"), {}
    small = astronaut[96:120, 200:240]
    bands = np.dstack([small, small[..., :2] // 3, x * y % 7]).astype("u1")
    yield "bands-lossless", bands, {"tile": 32}
    yield "bands-lossy", bands[..., :4], {"bands": True, "quality": 50, "no_data": 20}
    alpha = np.clip(400 - 30 * np.hypot(x - 20, y - 12) + 60 * hills, 0, 255)
    yield "soft-alpha", np.dstack([small, alpha]).astype("u1"), {"alpha_quality": 40}

    page = _screen(astronaut)[:, :96]
    scrolled = [page[top : top + 48].copy() for top in (0, 0, 5, 17, 17, 12)]
    scrolled[4][30:40, 40:52] = 200
    yield "frames-scrolled", scrolled, {"lossless": True, "durations": 40, "loop": 0}
    moving = [astronaut[96:136, 200:264].copy() for _ in range(3)]
    for number, frame in enumerate(moving):
        frame[4:20, 9 * number : 9 * number + 14] = astronaut[300:316, 100:114]
    yield "frames-lossy", moving, {"quality": 45, "tile": 32, "durations": [10, 33.3, 10]}
    pages = [small, hills.astype("f4"), np.where(x == 9, np.nan, hills).astype("f4"), bands]
    yield "frames-pages", pages, {"max_error": 0.125, "metadata": {"xmp": b"<x/>"}}
    counter = [np.where(x + 40 * y == n // 50, 0, small[..., 0]) for n in range(260)]
    yield "frames-long", counter, {"lossless": True, "loop": 2}
    tinted = [np.dstack([page[:40], 255 - page[:40, :, 0] // 4]) for _ in range(3)]
    tinted[1][8:30, :60] //= np.array([1, 1, 2, 2], "u1")
    tinted[2][14:36, 30:] = tinted[0][2:24, :66] // 2
    yield "frames-guided", tinted, {"lossless": True}
    wide = [np.tile(page[:48], (4, 3, 1)) for _ in range(2)]
    wide[1][::8, ::7] ^= 64
    yield "frames-guided-large", wide, {"lossless": True, "effort": 1}
    deep = [frame[..., 2] * np.uint16(200) + 99 for frame in tinted]
    yield "frames-guided-bounded", deep, {"max_error": 300, "no_data": 0, "effort": 7}


def gradient(noise: float) -> np.ndarray:
    """A sky, with `noise` in grey levels."""
    y, x = np.indices((256, 256))
    sky = np.dstack([60 + y / 5, 110 + y / 4 + x / 20, 230 - x / 9])
    return np.rint(sky + np.random.default_rng(0).normal(0, noise, sky.shape)).astype(np.uint8)


def _screen(photo: np.ndarray) -> np.ndarray:
    """Repeated text above a photo."""
    page = Image.new("RGB", (160, 128), (240, 240, 250))
    for line in range(5):
        ImageDraw.Draw(page).text(
            (3 + 5 * line, 12 * line), "leave it out, paint it back"[line:], (20, 30, 90)
        )
    page.paste(Image.fromarray(photo[80:144, 170:330]), (0, 64))
    return np.asarray(page)
