"""A preview shows the picture from the front of its file, for a hundredth of the bytes."""

import io

import numpy as np
import pytest
import skimage.data
from skimage.metrics import peak_signal_noise_ratio as psnr
from skimage.transform import resize

import codec
from codec.chunks import encode_chunk
from codec.encoder import encode_picture
from codec.encoding.picture import Picture
from codec.encoding.previews import Preview
from codec.format.header import Header
from codec.format.sections import File, with_preview
from codec.options import Options
from codec.reduction import reduce

PHOTO = skimage.data.astronaut()
SMALL = PHOTO[:96, 160:288]


@pytest.fixture(scope="module")
def large():
    grain = np.random.default_rng(0).integers(0, 12, (2048, 2048), np.uint8)
    return PHOTO[..., 1].clip(0, 240).repeat(4, axis=0).repeat(4, axis=1) + grain


def front(data):
    return data[: File(io.BytesIO(data)).tiles[0].offset]


def likeness(small, picture):
    reference = resize(picture.astype(float), small.shape, anti_aliasing=True)
    return psnr(reference, small.astype(float), data_range=np.ptp(reference))


def preview_share(data):
    return codec.info(data).sections.get("preview", 0) / len(data)


@pytest.mark.parametrize(
    "options", [{"lossless": True}, pytest.param({"quality": 75}, marks=pytest.mark.slow)]
)
def test_a_large_picture_shows_from_its_first_bytes(large, options):
    data, plain = (codec.encode(large, effort=1, preview=it, **options) for it in (None, False))
    assert len(plain) < len(data) <= 1.01 * len(plain) and not preview_share(plain)
    small = codec.preview(front(data))
    assert 128 <= len(small) <= 512 and small.dtype == np.uint8 and likeness(small, large) > 26
    assert data.endswith(plain[len(front(plain)) :])


def test_a_calm_picture_gets_a_larger_one_for_the_same_bytes(large):
    calm = resize(PHOTO[::32, ::32, 1], large.shape, order=3, preserve_range=True).astype(np.uint8)
    busy, smooth = (
        Preview(Picture(it, Options(effort=1)), lambda small: encode_picture(small, {})).within(
            200_000
        )
        for it in (large, calm)
    )
    assert max(len(busy), len(smooth)) <= 2000
    assert len(codec.decode(smooth)) > 1.4 * len(codec.decode(busy))


def test_it_is_left_out_where_it_is_not_worth_its_bytes(large):
    assert not preview_share(codec.encode(large, effort=1, quality=0))
    assert not preview_share(codec.encode(large[:2000, :2000], effort=1, lossless=True))
    assert not preview_share(encode_chunk(large, {"lossless": True, "effort": 1}))


def test_a_target_size_includes_it():
    data = codec.encode(SMALL, size=3000, preview=True, effort=2)
    assert 0.98 * 3000 <= len(data) <= 3000 and preview_share(data)


@pytest.mark.parametrize(
    "picture",
    [
        SMALL,
        SMALL[..., :1],
        SMALL[..., 0].astype(np.uint16) * 9 + 30000,
        SMALL[..., 0].astype(np.int16) - 1000,
        np.dstack([SMALL, SMALL]) / np.float32(3),
    ],
    ids=["colour", "one channel", "deep", "signed", "bands"],
)
@pytest.mark.parametrize("options", [{"quality": 50}, {"lossless": True, "fast_decode": True}])
def test_any_picture_has_one_when_asked(picture, options):
    data = codec.encode(picture, preview=True, effort=2, metadata={"note": b"x"}, **options)
    small = codec.preview(front(data))
    assert (small.shape, small.dtype) == ((48, 64, *picture.shape[2:]), picture.dtype)
    assert likeness(small, picture) > 24
    assert codec.info(data).metadata == {"note": b"x"}


def test_frames_are_shown_by_the_first():
    data = codec.encode_frames([SMALL, ~SMALL], preview=True, effort=2)
    assert likeness(codec.preview(front(data)), SMALL) > 24
    assert len(list(codec.decode_frames(data))) == 2


def test_a_file_without_one_is_decoded_and_reduced():
    grey = PHOTO[..., 1]
    data = codec.encode(grey, lossless=True, effort=1)
    assert np.array_equal(codec.preview(data), np.rint(grey.reshape(128, 4, 128, 4).mean((1, 3))))
    with pytest.raises(codec.FormatError, match="incomplete"):
        codec.preview(front(data))


def test_a_bad_preview_is_named_and_does_not_stop_recovery():
    plain = codec.encode(SMALL, effort=1)
    data = with_preview(plain, codec.encode(SMALL[::2, ::2], effort=1))
    with pytest.raises(codec.FormatError, match="incomplete: the preview"):
        codec.preview(front(data)[:-1])
    broken = bytearray(data)
    broken[len(front(data)) - 1] ^= 1
    with pytest.raises(codec.FormatError, match="the preview is damaged"):
        codec.preview(broken)
    assert np.array_equal(codec.decode(broken, recover=True), codec.decode(plain))
    for other in (SMALL[::2, ::2, 0], PHOTO[:97, :8]):
        with pytest.raises(codec.FormatError, match="not a smaller picture"):
            codec.preview(with_preview(plain, codec.encode(other, effort=1)))


def reduced(rows, dtype, **facts):
    picture = np.array(rows, dtype)
    header = Header(picture.shape, picture.itemsize, 8, 16, kind=picture.dtype.kind, **facts)
    return reduce(picture, header, picture.shape[1] // 2).tolist()


def test_what_does_not_show_or_is_not_data_is_kept_out_of_a_mean():
    assert reduced([[[200, 0], [10, 100]]], np.uint8) == [[[10, 50]]]
    assert reduced([[[200, 0], [10, 100]]], np.uint8, bands=True) == [[[105, 50]]]
    assert reduced([[0, 900, 900, 0, 10, 20]], np.uint16, no_data=0) == [[900, 0, 15]]
    assert reduced([[[-99, 2, 2], [4, 4, 4]]], np.float32, no_data=-99) == [[[4, 4, 4]]]
    assert reduced([[-4, 4]], np.int16, no_data=0) == [[4]]
    assert reduced([[np.nan, 2, 1e308, 1e308, 1, 2]], np.float64) == [[2, 1e308, 1.5]]
