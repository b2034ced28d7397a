"""Random disparity maps, with the ragged edges and unknown slivers that range scanners leave."""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import interpolate, ndimage

SIDE = 320
_ZOOM = 4


def scene(rng: Generator) -> np.ndarray:
    """Curved objects in front of each other, as 8-bit grey in which 0 is unknown."""
    relief = 0.0 if rng.random() < 0.1 else rng.uniform(0.3, 1.5)
    level = rng.uniform(40, 90)
    depth = level + relief * _surface(rng)
    roughness, upright = rng.choice([0, 0.02, 0.05, 0.1]), rng.random() < 0.15
    jitter = _noise(rng, 0.6) + _noise(rng, 2)
    unknown = np.zeros(depth.shape, bool)
    gaps = rng.choice([0, 0.5, 1, 1.5])
    for _ in range(rng.integers(5, 14)):
        level += rng.exponential(10)
        cover = ndimage.gaussian_filter(_shape(rng, upright), 0.6)
        inside = cover + roughness * rng.uniform(0, 1.5) * jitter * (cover > 0.05) > 0.5
        dome = np.sqrt(ndimage.distance_transform_edt(inside)) * rng.choice([0, 1, 2])
        front = level + relief * (_surface(rng) + ndimage.gaussian_filter(dome, 1))
        inside &= front > depth
        depth = np.where(inside, front, depth)
        width = gaps * (1.5 * _noise(rng, 8) + 0.5 * jitter) - 1
        unknown = (unknown | (ndimage.distance_transform_edt(~inside) < width)) & ~inside
    unknown |= gaps * _noise(rng, 12) + _noise(rng, 0.7) > 3.8 + 1.2 * gaps + 9 * (gaps == 0)
    return (np.clip(np.rint(depth), 1, 255) * ~unknown).astype(np.uint8)


def _noise(rng: Generator, grain: float) -> np.ndarray:
    """Smooth noise of unit variance."""
    coarse = max(int(grain / 3), 1)
    noise = ndimage.gaussian_filter(rng.normal(size=(SIDE // coarse,) * 2), grain / coarse)
    noise = np.asarray(Image.fromarray(noise).resize((SIDE, SIDE), Image.Resampling.BICUBIC))
    return (noise - noise.mean()) / noise.std()


def _surface(rng: Generator) -> np.ndarray:
    """A slanted plane, at times with swells and creases."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    surface = rng.laplace(0, 0.05) * y + rng.laplace(0, 0.04) * x
    if rng.random() < 0.6:
        surface += rng.exponential(2) * _noise(rng, 36) + rng.exponential(0.4) * _noise(rng, 9)
    if rng.random() < 0.3:
        surface += rng.exponential(5) * abs(_noise(rng, 45))
    return surface


def _shape(rng: Generator, upright: bool) -> np.ndarray:
    """The coverage of a box, a polygon, a blob or a bent rod."""
    canvas = Image.new("L", (SIDE * _ZOOM,) * 2)
    kind, size = 0 if upright and rng.random() < 0.6 else rng.integers(8), rng.uniform(10, 130)
    angles = np.sort(
        rng.uniform(0, 2 * np.pi, rng.integers(3, 6) if kind < 3 else rng.integers(4, 10))
    )
    points = np.exp(1j * angles) * rng.uniform(0.5, 1.2, len(angles))
    if kind == 0:
        points = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j])
    elif kind >= 3:
        knots = np.append(angles, angles[0] + 2 * np.pi)
        curve = interpolate.CubicSpline(
            np.linspace(0, 1, len(knots)), np.append(points, points[0]), bc_type="periodic"
        )
        points = curve(np.linspace(0, 0.5 if kind == 7 else 1, 200))
    tilt = rng.laplace(0, 0.03) * (not upright) if kind == 0 else rng.uniform(0, 2 * np.pi)
    points = (points.real * rng.uniform(0.3, 1.5) + 1j * points.imag) * size * np.exp(1j * tilt)
    points = (points + complex(*rng.uniform(0, SIDE, 2))) * _ZOOM
    outline = [(point.real, point.imag) for point in points]
    if kind == 7:
        ImageDraw.Draw(canvas).line(outline, 255, int(rng.integers(8, 64)), "curve")
    else:
        ImageDraw.Draw(canvas).polygon(outline, 255)
    return np.asarray(canvas.reduce(_ZOOM)) / 255
