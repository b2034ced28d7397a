"""A lossy file that should open quickly uses none of the dear tools, and stays small."""

import numpy as np
import pytest
import skimage.data
from skimage.metrics import peak_signal_noise_ratio as psnr

import codec
from bitstream.streams import as_stream
from codec.format.parts import unpack_parts
from codec.format.sections import File
from codec.format.tree.leaves import MATCHED, PAINTED
from codec.format.tree.parameters import unpack_parameters

PHOTO = skimage.data.astronaut()[40:168, 140:300]
_Y, _X = np.indices((96, 96))
DEPTH = np.where((_X - 48) ** 2 + (_Y - 40) ** 2 < 900, 60 + _X, 220 - _Y).astype(np.uint8)


def dear_tools(data):
    parts = unpack_parts(File(as_stream(data)).tile(0, 0))
    kinds = unpack_parameters(parts["tree"])[0].kinds if "tree" in parts else 0
    leaves = {"matched": MATCHED, "painted": PAINTED}
    used = {name for name, kind in leaves.items() if (kinds >> kind) & 1}
    return used | (parts.keys() & {"finishing", "detail", "painter", "edges", "seeds"})


@pytest.mark.parametrize(
    ("picture", "options", "tool"),
    [
        (PHOTO, {"effort": 2}, "matched"),
        (PHOTO, {}, "finishing"),
        (PHOTO[:96, :96], {"effort": 9}, "finishing"),
        (PHOTO, {"tune": "texture"}, "detail"),
        (DEPTH, {"tune": "psnr"}, "seeds"),
    ],
)
def test_the_dear_tools_are_left_out(picture, options, tool):
    assert tool in dear_tools(codec.encode(picture, quality=30, **options))
    assert not dear_tools(codec.encode(picture, quality=30, fast_decode=True, **options))


def test_the_search_makes_up_for_most_of_them():
    plain, fast = (len(codec.encode(PHOTO, psnr=33, fast_decode=on)) for on in (False, True))
    assert plain < fast < 1.13 * plain


def test_text_beside_a_photo_stays_sharp_and_small():
    glyphs = np.random.default_rng(0).random((64, 80)) < 0.2
    text = np.repeat(np.kron(~glyphs, np.ones((2, 2)))[..., None] * 255, 3, axis=2)
    screen = np.hstack([text.astype(np.uint8), PHOTO])
    data = codec.encode(screen, quality=70, fast_decode=True)
    assert psnr(screen[:, :128], codec.decode(data)[:, :128].clip(1)) > 45
    assert len(data) < 1.5 * len(codec.encode(screen, quality=70))
