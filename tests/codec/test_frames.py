"""Files of several frames."""

import io
import tracemalloc

import numpy as np
import pytest
import skimage.data

import codec
from codec.format.frames import LONGEST_CHAIN
from codec.format.sections import File

pytestmark = pytest.mark.filterwarnings("error")
PHOTO = skimage.data.astronaut()[40:136, 160:288]


def animation(count, background=PHOTO):
    """A square that wanders over the top of a still picture."""
    for number in range(count):
        frame, left = background.copy(), 3 + 5 * number % (background.shape[1] - 20)
        frame[5:18, left : left + 13] = 255 - background[-13:, :13]
        yield frame


def leanings(data):
    return [frame.leans_on for frame in File(io.BytesIO(data)).frames]


def assert_frames_equal(data, frames):
    for back, frame in zip(codec.decode_frames(data), frames, strict=True):
        assert (back.shape, back.dtype, back.tobytes()) == (
            frame.shape,
            frame.dtype,
            frame.tobytes(),
        )


@pytest.mark.parametrize("tile", [None, 32])
def test_what_did_not_change_is_left_out(tile):
    frames = list(animation(8))
    data = codec.encode_frames(iter(frames), lossless=True, tile=tile)
    assert_frames_equal(data, frames)
    for number in (5, 0, 7):
        np.testing.assert_array_equal(codec.decode(data, frame=number), frames[number])
    assert len(data) < 1.3 * len(codec.encode(PHOTO, lossless=True, tile=tile))
    assert sum(codec.info(data).sections.values()) == len(data)


def test_a_scrolled_page_costs_its_new_lines():
    page = skimage.data.astronaut()[:160, 160:288]
    frames = [page[top : top + 96] for top in (0, 8, 20, 64, 50)]
    data = codec.encode_frames(frames, lossless=True)
    assert_frames_equal(data, frames)
    assert len(data) < 1.3 * len(codec.encode(page, lossless=True))


def test_scattered_changes_cost_little():
    speckled = PHOTO ^ (np.random.default_rng(0).random((*PHOTO.shape[:2], 1)) < 0.03)
    data = codec.encode_frames([PHOTO, speckled], lossless=True)
    assert_frames_equal(data, [PHOTO, speckled])
    assert len(data) < 1.2 * len(codec.encode(PHOTO, lossless=True))


def writing():
    """Dark text on a light page, in sixteen shades."""
    return np.dstack([skimage.data.page()[:96, :256] // 16 * 17] * 3)


def test_text_that_is_highlighted_costs_far_less_than_new_text():
    lit = writing() // np.array([2, 2, 4], np.uint8)
    data = codec.encode_frames([writing()[:64], lit[:64]], lossless=True)
    assert_frames_equal(data, [writing()[:64], lit[:64]])
    file = File(io.BytesIO(data))
    assert len(file.tile(1, 0)) < 0.3 * len(codec.encode(lit[:64], lossless=True))


@pytest.mark.parametrize("effort", [1, 5, pytest.param(9, marks=pytest.mark.slow)])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 7])
def test_guided_changes_keep_their_bound(channels, dtype, effort):
    first = np.dstack([writing()[:24, 10 * band :][:, :40, 0] for band in range(channels)])
    frames = [first.astype(dtype) * (1 if dtype == "u1" else 250) for _ in range(4)]
    frames[1][4:20, 5:30] //= 2
    frames[2][3] = 7  # a change of one row, and then of one colour
    frames[3][3] = 7
    frames[3][:, -1] = 0
    for bound in (0, 9):
        data = codec.encode_frames(frames, max_error=bound, effort=effort)
        assert np.abs(np.array(list(codec.decode_frames(data)), int) - frames).max() <= bound


def test_unrelated_frames_stand_alone():
    assert leanings(codec.encode_frames([PHOTO, PHOTO[::-1], PHOTO[::-1]], effort=1)) == [
        None,
        None,
        1,
    ]


def test_pages_may_differ_in_size_and_type():
    floats = np.array([[0.0, -0.0, np.nan]], np.float32)
    pages = [PHOTO[:20, :30], PHOTO[:9, :40, 0], floats, -floats, PHOTO[:20, :30]]
    data = codec.encode_frames(pages, lossless=True, metadata={"a": b"b"})
    assert_frames_equal(data, pages)
    found = codec.info(data)
    assert (found.frames, found.shape, found.metadata) == (5, (20, 30, 3), {"a": b"b"})
    assert found.shapes == [page.shape for page in pages]
    assert (found.durations, found.loop) == (None, None)


def test_durations_and_loop_are_kept():
    frames = [PHOTO[:8, :8]] * 4
    found = codec.info(codec.encode_frames(frames, durations=iter([40, 40, 0, 33.333]), loop=0))
    assert (found.durations, found.loop) == ([40, 40, 0, 33.333], 0)
    found = codec.info(codec.encode_frames(frames[:1], durations=70, loop=3))
    assert (found.frames, found.durations, found.loop) == (1, [70], 3)


def test_one_frame_is_an_ordinary_file():
    data = codec.encode(PHOTO, effort=1)
    assert codec.encode_frames([PHOTO], effort=1) == data
    assert (codec.info(data).frames, len(list(codec.decode_frames(data)))) == (1, 1)


def test_a_generator_may_reuse_its_array_and_a_caller_may_change_what_it_gets():
    def frames():
        frame = np.zeros((20, 20), np.uint8)
        for number in range(3):
            frame[number] = 9
            yield frame

    for number, frame in enumerate(
        codec.decode_frames(codec.encode_frames(frames(), lossless=True))
    ):
        assert frame.sum() == 180 * (number + 1)
        frame[...] = 1


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (0, {}, "no frames"),
        (2, {"durations": [1]}, "2 frames, but 1 durations"),
        (2, {"durations": [1, -1]}, "a duration must be"),
        (2, {"loop": -1}, "loop must be"),
        (2, {"lossless": True, "psnr": 30}, "contradict"),
    ],
)
def test_bad_arguments_are_named(frames, options, message):
    with pytest.raises(ValueError, match=message):
        codec.encode_frames([PHOTO[:4, :4]] * frames, **options)


def test_a_frame_that_is_not_there():
    with pytest.raises(ValueError, match="no frame 2: the file has frames 0 to 1"):
        codec.decode(codec.encode_frames([PHOTO[:4, :4]] * 2), frame=2)


@pytest.mark.parametrize(("dtype", "bound"), [("u1", 3), ("i4", 3), ("f4", 2.5)])
def test_a_bound_holds_through_a_slow_fade(dtype, bound):
    frames = [(PHOTO[:32, :32, 0] // 2 + number + 1).astype(dtype) for number in range(12)]
    frames[4][3, 3] = 0
    data = codec.encode_frames(frames, max_error=bound, no_data=0)
    for back, frame in zip(codec.decode_frames(data), frames, strict=True):
        assert np.abs(back.astype(float) - frame).max() <= bound
        assert np.array_equal(back == 0, frame == 0)


def test_nothing_flickers_and_no_chain_is_too_long():
    moving = list(animation(6, PHOTO[:48, :64]))
    frames = moving + [moving[-1]] * LONGEST_CHAIN + moving[:1]
    data = codec.encode_frames(frames, quality=30, effort=1)
    back = np.array(list(codec.decode_frames(data)))
    assert (back[:, 18:] == back[0, 18:]).all() and (back[5:-1] == back[5]).all()
    assert np.abs(back.astype(int) - frames).mean() < 12
    assert leanings(data)[LONGEST_CHAIN : LONGEST_CHAIN + 3] == [254, 0, 256]
    np.testing.assert_array_equal(codec.decode(data, frame=len(frames) - 1), back[-1])


def test_noise_is_not_movement():
    noise = np.random.default_rng(0).integers(0, 3, (4, *PHOTO.shape), np.uint8)
    back = list(codec.decode_frames(codec.encode_frames(PHOTO // 2 + noise, quality=40, effort=1)))
    assert all(np.array_equal(frame, back[0]) for frame in back)


def test_size_is_of_the_file_and_psnr_of_each_frame():
    assert 2800 < len(codec.encode_frames(animation(3), size=3000, effort=1)) <= 3000
    data = codec.encode_frames(animation(3), psnr=35, effort=1)
    pairs = zip(codec.decode_frames(data), animation(3), strict=True)
    worst = max(np.mean((back.astype(float) - frame) ** 2) for back, frame in pairs)
    assert 35 <= 10 * np.log10(255**2 / worst) < 35.3


def test_memory_does_not_grow_with_the_frames():
    def peak(count):
        tracemalloc.start()
        data = codec.encode_frames(animation(count, np.zeros((400, 400), np.uint8)), lossless=True)
        assert sum(1 for _ in codec.decode_frames(data)) == count
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(3)
    assert peak(40) < peak(4) + 2 * 400 * 400


def test_recovery_keeps_what_the_frame_before_showed():
    frames = list(animation(4))
    data = codec.encode_frames(frames, lossless=True)
    with pytest.raises(codec.FormatError, match="tile 1 of frame 3 is cut short"):
        codec.decode(data[:-1])
    with pytest.warns(codec.RecoveryWarning, match="1 of 1 tiles of frame 3") as caught:
        recovered = list(codec.decode_frames(data[:-1], recover=True))
    assert [(it.message.frame, it.message.lost) for it in caught] == [(3, [(0, 0, 128, 96)])]
    np.testing.assert_array_equal(recovered, [*frames[:3], frames[2]])


def test_damage_reaches_only_the_frames_that_lean_on_it():
    pages = [PHOTO[:20], PHOTO[:30], PHOTO[:30], PHOTO[:40]]
    data = bytearray(codec.encode_frames(pages, lossless=True))
    data[File(io.BytesIO(data)).tiles[1].offset] ^= 1
    np.testing.assert_array_equal(codec.decode(data, frame=3), pages[3])
    with pytest.raises(codec.FormatError, match="frame 1 is damaged"):
        codec.decode(data, frame=2)
    with pytest.warns(codec.RecoveryWarning) as caught:
        assert len(list(codec.decode_frames(data, recover=True))) == 4
    assert [it.message.frame for it in caught] == [1, 2]
