import errno
import json
import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

import codec

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def load(name):
    return imagecodecs.png_decode(Path(name).read_bytes())


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("-q 30 -e 2 --tune psnr", {"quality": 30, "effort": 2, "tune": "psnr"}),
        ("--size 0.6k", {"size": 600}),
        ("--bpp 1.5", {"size": 576}),
        ("--psnr 33", {"psnr": 33}),
        ("--max-error 2 --no-data 0", {"max_error": 2, "no_data": 0}),
        ("--bands --max-error 1.5", {"bands": True, "max_error": 1.5}),
        ("--fast-decode --lossless", {"fast_decode": True, "lossless": True}),
        ("--preview", {"preview": True}),
        ("--no-preview", {"preview": False}),
        ("--remove 0.3", {"remove": 0.3}),
        ("--no-inpainting --tile 128 -j 1", {"inpainting": False, "tile": 128}),
    ],
)
def test_flags_mean_what_the_keywords_mean(lacuna, photo, flags, options):
    assert lacuna(f"encode photo.png {flags}").status == 0
    data = Path("photo.lac").read_bytes()
    assert data == codec.encode(photo, **options)
    assert lacuna("decode photo.lac back.png").status == 0
    assert np.array_equal(load("back.png"), codec.decode(data))


@pytest.mark.parametrize(
    "pixels",
    [
        np.arange(1000, 1192, dtype=np.uint16).reshape(8, 8, 3),
        np.random.default_rng(1).integers(0, 256, (16, 16, 3), np.uint8),
        np.random.default_rng(2).integers(0, 256, (16, 16, 4), np.uint8)
        * np.array([[1, 1, 1, 0], [1, 1, 1, 1]] * 8, np.uint8),
    ],
    ids=["16-bit colour", "noise", "colour under transparency"],
)
def test_lossless_is_lossless(lacuna, pixels):
    Path("in.png").write_bytes(imagecodecs.png_encode(pixels))
    lacuna("encode in.png --lossless")
    lacuna("decode in.lac OUT.PNG")
    assert np.array_equal(load("OUT.PNG"), pixels)


def test_thin_red_lines_stay_red(lacuna):
    pixels = np.full((64, 64, 3), (0, 0, 255), np.uint8)
    pixels[4::8] = pixels[:, 5::16] = (255, 0, 0)
    Image.fromarray(pixels).save("lines.png")
    lacuna("encode lines.png -q 90")
    lacuna("decode lines.lac back.png")
    red, _, blue = load("back.png")[pixels[..., 0] == 255].T
    assert red.min() >= 230
    assert blue.max() <= 25


@pytest.mark.parametrize("strip", ["", "--strip"])
def test_a_turned_photo_stays_upright_and_keeps_its_profile_unless_stripped(lacuna, photo, strip):
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x010F: "Camera"})
    Image.fromarray(photo).save("0.jpg", exif=exif, icc_profile=PROFILE)
    for source, target in [("0.jpg", "1.png"), ("1.png", "2.tif"), ("2.tif", "3.webp")]:
        lacuna(f"encode {source} packed.lac --lossless {strip}")
        lacuna(f"decode packed.lac {target}")
    with Image.open("0.jpg") as first, Image.open("3.webp") as last:
        assert np.array_equal(ImageOps.exif_transpose(first), ImageOps.exif_transpose(last))
        kept = last.info.get("icc_profile"), last.getexif().get(0x010F)
    assert kept == ((None, None) if strip else (PROFILE, "Camera"))


def test_decoding_obeys_an_orientation_stored_by_another_writer(lacuna, photo):
    exif = Image.Exif()
    exif[0x0112] = 3
    data = codec.encode(photo, lossless=True, metadata={"exif": exif.tobytes()[6:]})
    Path("a.lac").write_bytes(data)
    assert "not kept in BMP: EXIF" in lacuna("decode a.lac a.bmp").err
    assert np.array_equal(imagecodecs.imread("a.bmp"), photo[::-1, ::-1])


def test_lost_samples_are_said_or_refused(lacuna, photo):
    Image.fromarray(photo).convert("CMYK").save("print.jpg")
    Path("joined.png").write_bytes(Path("photo.png").read_bytes() * 2)
    for name, loss in [("print.jpg", "CMYK"), ("joined.png", "a further PNG picture")]:
        assert lacuna(f"encode {name} out.lac --lossless").refused("--lossless", loss)
        assert lacuna(f"encode {name} out.lac --max-error 1").refused("--max-error", loss)
        outcome = lacuna(f"encode {name} out.lac --quiet")
        assert (outcome.status, outcome.err.count("\n"), loss in outcome.err) == (0, 1, True)


def test_small_wide_integers_are_stored_in_16_bits_and_get_their_type_back(lacuna):
    tifffile.imwrite("labels.tif", np.full((8, 8), 40000, np.int32))
    assert "stored as uint16" in lacuna("encode labels.tif --lossless").err
    assert (codec.decode(Path("labels.lac").read_bytes()) == 40000).all()
    lacuna("decode labels.lac back.tif")
    assert tifffile.imread("back.tif").dtype == np.int32


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("encode absent.png", ["absent.png", "No such file"]),
        ("encode notes.txt", ["notes.txt", "not a picture"]),
        ("encode photo.png photo.png", ["photo.png"]),
        ("encode photo.png hole.png --force", ["hole.png", "-o FOLDER"]),
        ("encode photo.png disguised", ["disguised", "-o FOLDER"]),
        ("encode photo.png notes.txt", ["notes.txt", "-o FOLDER"]),
        ("decode photo.lac x.png --format jpg", ["different formats"]),
        ("encode photo.png", ["photo.lac exists", "--force"]),
        ("encode notes.txt photo.lac", ["not a picture"]),
        ("encode photo.lac link.lac", ["never replaced"]),
        ("encode photo.lac --force", ["never replaced"]),
        ("encode photo.png absent/x.lac", ["absent", "No such folder"]),
        ("encode photo.png x.lac -q 101", ["101"]),
        ("encode photo.png x.lac -q 0 --lossless", ["--quality and --lossless"]),
        ("encode photo.png x.lac --max-error -1", ["--max-error", "0 or more"]),
        ("encode photo.png x.lac --no-data none", ["--no-data", "not a number"]),
        ("encode photo.png x.lac --no-data -9999", ["no_data", "-9999"]),
        ("encode photo.png x.lac --lossless --alpha-quality 0", ["--lossless and --alpha"]),
        ("encode photo.png x.lac --frame 1", ["no frame 1"]),
        ("decode photo.lac x.png --region 60,0,5,5", ["outside", "64x48"]),
        ("decode photo.lac x.png --region 0,0,0,5", ["X,Y,WIDTH,HEIGHT"]),
        ("decode photo.lac x.png --region 0,0,5,5 --preview", ["--region and --preview"]),
        ("decode photo.lac x.png --frame 1", ["no frame 1"]),
        ("encode photo.png x.lac --size lots", ["lots"]),
        ("encode photo.png x.lac --max-pixels 100", ["64x48", "--max-pixels"]),
        ("decode photo.lac", ["photo.png exists", "--force"]),
        ("decode photo.lac cut.lac", ["must end in"]),
        ("decode photo.lac x.png --format heic", ["--format"]),
        ("decode photo.lac x.png --max-pixels 100", ["100"]),
        ("decode photo.png x.png", ["not a Lacuna file"]),
        ("decode cut.lac hole.png", ["cut.lac"]),
        ("decode photo.lac - --json", ["stdout"]),
        ("info cut.lac", ["cut.lac"]),
        ("transcode", ["transcode"]),
    ],
)
def test_a_refusal_is_one_line_and_changes_no_file(lacuna, photo, folder, line, words):
    data = codec.encode(photo, lossless=True)
    Path("photo.lac").write_bytes(data)
    Path("link.lac").symlink_to("photo.lac")
    Path("cut.lac").write_bytes(data[:-9])
    Path("notes.txt").write_text("hello")
    Path("disguised").write_bytes(Path("photo.png").read_bytes())
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = lacuna(line)
    assert outcome.refused(*words), outcome
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_force_replaces_a_derived_name(lacuna, photo):
    Path("photo.lac").write_bytes(b"old")
    assert lacuna("encode photo.png --lossless --force").status == 0
    assert np.array_equal(codec.decode(Path("photo.lac").read_bytes()), photo)


def test_a_full_disk_is_named_and_harms_nothing(lacuna, photo, monkeypatch):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("old.lac").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    assert lacuna("encode photo.png old.lac --lossless").refused("old.lac: No space left")
    assert Path("old.lac").read_bytes() == b"old"
    assert sorted(os.listdir()) == ["hole.png", "old.lac", "photo.png"]


def test_recover_keeps_whole_tiles_and_reports_the_lost(lacuna):
    ramp = np.add.outer(np.arange(128), np.arange(256) // 2).astype(np.uint8)
    Path("cut.lac").write_bytes(codec.encode(ramp, lossless=True, tile=128)[:-2])
    assert lacuna("decode cut.lac").refused("tile 2", "--recover")
    outcome = lacuna("decode cut.lac --recover --json")
    (record,) = json.loads(outcome.out)["files"]
    assert (outcome.status, record["lost_tiles"]) == (0, [[128, 0, 128, 128]])
    assert record["notes"][0] in outcome.err
    assert np.array_equal(load("cut.png")[:, :128], ramp[:, :128])
