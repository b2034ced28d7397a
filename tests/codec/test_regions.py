"""A region is that part of the whole picture, and comes from the tiles that it touches alone."""

import io
import mmap

import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st

import codec
from codec.decoder import Reader
from codec.format.sections import File

PHOTO = skimage.data.astronaut()[:100, 180:320]  # 4 rows of 5 tiles, the last of each cut short
TILE = 32


@pytest.fixture(scope="module")
def data():
    return codec.encode(PHOTO, tile=TILE, effort=2)


def damaged(data, index):
    start = File(io.BytesIO(data)).tiles[index].offset
    return data[:start] + bytes([data[start] ^ 1]) + data[start + 1 :]


@st.composite
def regions(draw):
    x, y = draw(st.integers(0, 139)), draw(st.integers(0, 99))
    return x, y, draw(st.integers(1, 140 - x)), draw(st.integers(1, 100 - y))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(region=regions())
def test_a_region_is_that_part_of_the_picture(data, region):
    x, y, width, height = region
    part = codec.decode(data, region=region)
    assert np.array_equal(part, codec.decode(data)[y : y + height, x : x + width])
    assert part.flags.c_contiguous and part.flags.writeable


@pytest.mark.parametrize("picture", [PHOTO[..., 0], np.dstack([PHOTO, PHOTO]) / np.float32(7)])
def test_it_keeps_the_pictures_axes_and_type(picture):
    part = codec.decode(codec.encode(picture, lossless=True, tile=TILE), region=(30, 60, 5, 7))
    assert part.dtype == picture.dtype and np.array_equal(part, picture[60:67, 30:35])


def test_a_region_of_a_frame_that_leans_on_others():
    frames = [PHOTO.copy() for _ in range(4)]
    for number, frame in enumerate(frames):
        frame[40:50, 20 : 30 + 10 * number] = 50 * number
    data = codec.encode_frames(frames, lossless=True, tile=TILE, effort=2)
    reader = Reader(io.BytesIO(data))
    assert reader.frames[3].leans_on is not None
    for number in (3, 1, 2):
        assert np.array_equal(
            reader.frame(number, region=(35, 33, 40, 20)), frames[number][33:53, 35:75]
        )
        assert np.array_equal(reader.frame(number), frames[number])


def test_paths_and_memory_maps_are_read_like_bytes(data, tmp_path):
    path, region = tmp_path / "photo.lac", (70, 40, 20, 20)
    path.write_bytes(data)
    whole = codec.decode(data)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        array = np.memmap(path, mode="r")
        for source in (path, str(path), mapped, array, bytearray(data), memoryview(data)):
            assert np.array_equal(codec.decode(source, region=region), whole[40:60, 70:90])
            assert np.array_equal(next(codec.decode_frames(source)), whole)
            assert codec.info(source).shape == PHOTO.shape
        assert mapped.tell() == 0
    with pytest.raises(FileNotFoundError):
        codec.decode(tmp_path / "missing.lac")


def test_nothing_is_read_but_the_front_and_the_tile(data):
    class Counting(io.BytesIO):
        count = 0

        def read(self, size):
            self.count += size
            return super().read(size)

    reader = Reader(stream := Counting(data))
    reader.frame(0, region=(64, 32, 32, 32))
    assert stream.count == reader.tiles[0].offset + reader.tiles[7].entry.length


def test_only_its_own_tiles_must_be_whole(data):
    region, part = (64, 32, 32, 32), codec.decode(data)[32:64, 64:96]
    for other in (damaged(data, 6), damaged(data, 8), data[:-20]):
        assert np.array_equal(codec.decode(other, region=region), part)
    with pytest.raises(codec.FormatError, match="tile 8 is damaged"):
        codec.decode(damaged(data, 7), region=region)


def test_recovery_paints_as_it_does_in_the_whole_picture(data):
    broken = damaged(damaged(data, 7), 0)
    with pytest.warns(codec.RecoveryWarning):
        whole = codec.decode(broken, recover=True)
    with pytest.warns(codec.RecoveryWarning) as caught:
        part = codec.decode(broken, region=(70, 40, 9, 9), recover=True)
    assert np.array_equal(part, whole[40:49, 70:79])
    assert [warning.message.lost for warning in caught] == [[(64, 32, 32, 32)]]


def test_the_limit_of_pixels_is_on_the_tiles_that_are_decoded(data):
    assert codec.decode(data, region=(0, 0, 32, 32), max_pixels=1024).shape == (32, 32, 3)
    with pytest.raises(codec.FormatError, match="the region's tiles are 64x32, over the limit"):
        codec.decode(data, region=(31, 0, 2, 2), max_pixels=1024)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ((0, 0, 141, 1), r"141x1 at \(0, 0\) reaches outside the picture, which is 140x100"),
        ((0, 100, 1, 1), "reaches outside"),
        ((-1, 0, 5, 5), "the region's x must be a whole number of 0 or more"),
        ((0, 0, 5, 0), "the region's height must be a whole number of 1 or more"),
        ((0, 0.5, 5, 5), "the region's y must be a whole number"),
        ((1, 2, 3), r"region must be \(x, y, width, height\)"),
        (4, r"region must be \(x, y, width, height\)"),
    ],
)
def test_a_bad_region_is_refused(data, region, message):
    with pytest.raises(ValueError, match=message):
        codec.decode(data, region=region)
