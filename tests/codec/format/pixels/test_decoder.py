import contextlib
import hashlib
import subprocess
import sys

import numpy as np
import pytest
from skimage import data

from bitstream.errors import FormatError
from bitstream.range_coder import finish, writer
from codec.encoding.pixels.encoder import encode_pixels
from codec.format.pixels.decoder import decode_pixels
from codec.format.pixels.header import BLANK, code_header
from codec.format.tables import load_table

PHOTO = data.astronaut()[100:124, 200:240]
PICTURES = [PHOTO, PHOTO // 64 * 64, PHOTO[..., :2].astype(np.uint16) * 251]


def header_only(header, largest=255):
    coder = writer(100)
    with contextlib.suppress(FormatError):
        code_header(coder, header, 1, largest)
    return finish(coder)


@pytest.mark.parametrize("samples", PICTURES)
@pytest.mark.parametrize(
    ("effort", "fast"), [(1, False), (5, False), (8, False), (1, True), (8, True)]
)
def test_damage_gives_a_picture_or_a_format_error(samples, effort, fast):
    rng = np.random.default_rng(effort)
    good = encode_pixels(samples, effort=effort, max_error=effort % 2, fast_decode=fast).data
    for _ in range(60):
        damaged = bytearray(good[: rng.integers(1, 2 * len(good))])
        place = min(int(rng.exponential(8)), len(damaged) - 1)
        damaged[place:] = rng.bytes(rng.choice([1, 200])) + damaged[place + 1 :]
        where = rng.random(samples.shape[:2]) < rng.choice([0.8, 1])
        with contextlib.suppress(FormatError):
            decoded = decode_pixels(bytes(damaged), samples.shape, samples.dtype, where)
            assert (decoded.shape, decoded.dtype) == (samples.shape, samples.dtype)


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        (header_only(BLANK._replace(profile=11)), "unknown profile 11"),
        (header_only(BLANK._replace(levels=(np.array([3, 300]),)), 65535), "value 300"),
        (header_only(BLANK) + bytes(range(1, 9)), "after its last pixel"),
    ],
)
def test_each_malformation_is_named(stream, cause):
    with pytest.raises(FormatError, match=cause):
        decode_pixels(stream, (4, 4, 1), np.uint8)


def test_the_table_is_pinned():
    digest = hashlib.sha256()
    for _, array in sorted(load_table("pixels", 1).items()):
        digest.update(array.tobytes())
    assert digest.hexdigest()[:16] == "6f5f273cbb70f833"


def test_the_decoder_does_not_import_the_encoder():
    code = "import sys, codec.format.pixels.decoder; sys.exit('codec.encoding' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
