"""`fast_decode` with every kind of sample."""

import numpy as np
import pytest
from skimage import data

import codec
from codec.format.pixels import decoder
from codec.format.pixels.profiles import QUICK
from codec.native.choice import VARIABLE

PHOTO = data.astronaut()[100:170, 200:290]


@pytest.fixture
def profiles(monkeypatch):
    """Those of the layers that Python reads."""
    found, code_header = [], decoder.code_header

    def noted(*arguments):
        found.append((header := code_header(*arguments)).profile)
        return header

    monkeypatch.setattr(decoder, "code_header", noted)
    monkeypatch.setenv(VARIABLE, "python")
    return found


def picture_of(dtype, channels):
    bands = np.dstack([PHOTO, PHOTO[::-1]])[..., :channels].astype(float)
    scale = {"f": 0.37, "i": 0.4, "u": 0.9}[np.dtype(dtype).kind]
    if np.dtype(dtype).kind != "f":
        scale *= 256 ** (np.dtype(dtype).itemsize - 1)
    picture = (bands * scale).astype(dtype)
    picture[20:30, 10:50] = 0
    return picture


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize("channels", [1, 4, 6])
@pytest.mark.parametrize("options", [{"lossless": True}, {"max_error": 2, "no_data": 0}])
def test_every_layer_is_quick_and_keeps_its_promise(
    dtype, channels, options, profiles, monkeypatch
):
    picture = picture_of(dtype, channels)
    file = codec.encode(picture, fast_decode=True, **options)
    back = codec.decode(file)
    assert min(profiles) >= QUICK
    assert np.abs(back.astype(float) - picture).max() <= options.get("max_error", 0)
    assert back.dtype == picture.dtype and not back[20:30, 10:50].any()
    monkeypatch.delenv(VARIABLE)
    np.testing.assert_array_equal(codec.decode(file), back)


@pytest.mark.parametrize("bound", [0, 3])
def test_frames_may_come_in_one_buffer(bound, profiles):
    buffer, frames = PHOTO.copy(), []

    def film():
        for step in range(4):
            buffer[10 * step : 10 * step + 12, 20:40] = PHOTO[:12, 9 * step : 9 * step + 20]
            frames.append(buffer.copy())
            yield buffer

    file = codec.encode_frames(film(), max_error=bound, fast_decode=True)
    back = np.array(list(codec.decode_frames(file)), int)
    assert np.abs(back - frames).max() <= bound and min(profiles) >= QUICK
    assert len(file) < 2 * len(codec.encode(PHOTO, max_error=bound, fast_decode=True))
