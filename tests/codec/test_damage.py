import io
import tracemalloc

import numpy as np
import pytest
import skimage.data
from skimage.metrics import peak_signal_noise_ratio as psnr

import codec
from bitstream.container import read_directory, read_section, write_container
from bitstream.fields import pack_numbers
from codec.format.header import Header
from codec.format.sections import MAX_METADATA, write_file

pytestmark = pytest.mark.usefixtures("each_decoder")

PICTURE = skimage.data.coffee()[100:196, 200:328]


@pytest.fixture(scope="module")
def tiled():
    return codec.encode(PICTURE, tile=32, quality=30, metadata={"exif": b"kept"})


def flipped(data, bit):
    changed = bytearray(data)
    changed[bit // 8] ^= 1 << bit % 8
    return bytes(changed)


def sections_of(data):
    stream = io.BytesIO(data)
    return [(it.name, read_section(stream, it, "")) for it in read_directory(stream, "HT").entries]


@pytest.mark.parametrize("read", [codec.decode, codec.info])
def test_every_cut_and_every_flipped_bit_is_noticed(read):
    data = codec.encode(PICTURE[:32, :64], tile=32, quality=10, metadata={"a": b"b"})
    cuts = [data[:length] for length in range(len(data))]
    for damaged in (*cuts, *(flipped(data, bit) for bit in range(8 * len(data))), data + b"\0"):
        with pytest.raises(codec.FormatError):
            read(damaged)


def test_errors_say_what_is_wrong(tiled):
    for data, message in [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n", "not a Lacuna file"),
        (tiled[:-1], "tile 12 is cut short"),
        (flipped(tiled, 8 * len(tiled) - 1), "tile 12 is damaged"),
        (tiled + tiled, "stray bytes"),
        (write_container(sections_of(tiled)[:-1]), "11 tiles, not 12"),
        (write_container([*sections_of(tiled)[:-1], ("T", pack_numbers(1 << 20))]), "part 20"),
    ]:
        with pytest.raises(codec.FormatError, match=message):
            codec.decode(data)


def test_an_unknown_optional_section_is_skipped(tiled):
    later = write_container([*sections_of(tiled), ("x", b"from a later release")])
    np.testing.assert_array_equal(codec.decode(later), codec.decode(tiled))


def test_a_small_file_that_claims_much_is_refused_before_allocating():
    huge = write_file(Header((20_000, 20_000, 4), 2, 16, 4096), {}, [b"\x01"] * 25)
    codec.decode(codec.encode(PICTURE[:1, :1]))  # imports are not what is measured
    tracemalloc.start()
    with pytest.raises(codec.FormatError, match="20000x20000, over the limit of 268,435,456"):
        codec.decode(huge)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


def test_limits_on_pixels_and_metadata(tiled):
    assert codec.decode(tiled, max_pixels=96 * 128).shape == PICTURE.shape
    with pytest.raises(codec.FormatError, match="over the limit"):
        codec.decode(tiled, max_pixels=96 * 128 - 1)
    with pytest.raises(ValueError, match="metadata is limited"):
        codec.encode(PICTURE, metadata={"xmp": bytes(MAX_METADATA)})


def test_recovery_keeps_whole_tiles_and_inpaints_the_lost_one(tiled):
    whole, tile = codec.decode(tiled), sections_of(tiled)[2 + 5][1]
    with pytest.warns(codec.RecoveryWarning, match=r"1 of 12 tiles .* at \(32, 32\)") as caught:
        recovered = codec.decode(flipped(tiled, 8 * tiled.index(tile) + 20), recover=True)
    assert caught[0].message.lost == [(32, 32, 32, 32)]
    lost = np.zeros(PICTURE.shape[:2], bool)
    lost[32:64, 32:64] = True
    np.testing.assert_array_equal(recovered[~lost], whole[~lost])
    assert psnr(whole[lost], recovered[lost]) > 20


def test_recovery_of_a_cut_file(tiled):
    with pytest.warns(codec.RecoveryWarning) as caught:
        recovered = codec.decode(tiled[:-1], recover=True)
    assert caught[0].message.lost == [(96, 64, 32, 32)]
    np.testing.assert_array_equal(recovered[:64], codec.decode(tiled)[:64])
    with pytest.raises(codec.FormatError, match="nothing can be recovered"):
        codec.decode(codec.encode(PICTURE)[:-1], recover=True)


def test_recovery_does_not_paint_with_the_no_data_value():
    depth = np.full((32, 64), 5000, np.uint16)
    depth[::2, 20:32] = 0
    with pytest.warns(codec.RecoveryWarning):
        recovered = codec.decode(
            codec.encode(depth, lossless=True, no_data=0, tile=32)[:-1], recover=True
        )
    np.testing.assert_array_equal(recovered, depth)


def test_info_names_a_section_of_a_later_release():
    data = codec.encode(np.zeros((8, 8), np.uint8), lossless=True)
    longer = write_container([*sections_of(data), ("z", b"12345")])
    assert codec.info(longer).sections["section z"] == 5
    assert sum(codec.info(longer).sections.values()) == len(longer)
    assert codec.info(longer).version == longer[4] == 1
