import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFilter, ImageOps

from inpainting import inpaint

RESTORE = "restore --method harmonic"


def load(name):
    return imagecodecs.png_decode(Path(name).read_bytes())


def save(name, pixels):
    Path(name).write_bytes(imagecodecs.png_encode(pixels))


def square(size=32):
    hole = np.zeros((size, size), bool)
    hole[12:20, 12:20] = True
    return hole


def test_the_default_is_the_librarys(lacuna, photo):
    assert lacuna("restore photo.png out.png --mask hole.png").status == 0
    assert np.array_equal(load("out.png"), inpaint(photo, load("hole.png")))


def test_method_options_are_passed_on(lacuna, photo):
    lacuna("restore photo.png out.png --mask hole.png -m criminisi --set patch-size=5")
    expected = inpaint(photo, load("hole.png"), "criminisi", patch_size=5)
    assert np.array_equal(load("out.png"), expected)


def test_patches_come_from_the_source_region(lacuna):
    columns = np.tile(np.arange(64, dtype=np.uint8), (64, 1))
    save("in.png", columns)
    save("hole.png", square(64).astype(np.uint8))
    save("source.png", (columns >= 40).astype(np.uint8))
    lacuna("restore in.png out.png --mask hole.png -m criminisi --source source.png")
    assert load("out.png")[square(64)].min() >= 40


def test_deep_colour_stays_deep(lacuna):
    colour = np.full((32, 32, 3), (60000, 1000, 257), np.uint16)
    save("in.png", colour * ~square()[..., None])
    save("hole.png", square().astype(np.uint8))
    lacuna(f"{RESTORE} in.png out.png --mask hole.png")
    assert np.array_equal(load("out.png"), colour)


def test_floats_are_restored(lacuna):
    tifffile.imwrite("in.tif", np.where(square(), np.nan, -7.25).astype(np.float32))
    lacuna(f"{RESTORE} in.tif out.tif --mask nan")
    filled = tifffile.imread("out.tif")
    assert filled.dtype == np.float32
    assert (filled == -7.25).all()


def test_a_backwards_mask_is_remarked_on_and_can_be_inverted(lacuna, photo):
    hole = load("hole.png")
    save("white.png", ~hole)
    assert "most of the picture" in lacuna(f"{RESTORE} photo.png a.png --mask white.png").err
    assert "most" not in lacuna(f"{RESTORE} photo.png b.png --mask white.png --invert").err
    assert np.array_equal(load("b.png"), inpaint(photo, hole, "harmonic"))


def test_a_soft_erasure_is_filled_and_made_opaque(lacuna):
    whole = np.full((32, 32, 4), (10, 200, 30, 255), np.uint8)
    erased = whole.copy()
    erased[square()] = (90, 90, 90, 40)
    erased[11, 12] = (90, 90, 90, 254)
    save("in.png", erased)
    lacuna(f"{RESTORE} in.png out.png --mask alpha")
    assert np.array_equal(load("out.png"), whole)


def test_transparency_outside_the_hole_is_untouched(lacuna):
    pixels = np.random.default_rng(0).integers(0, 256, (32, 32, 4), np.uint8)
    pixels[..., 3] = np.where(np.arange(32) < 24, 255, 0)
    save("in.png", pixels)
    save("hole.png", square().astype(np.uint8))
    lacuna(f"{RESTORE} in.png out.png --mask hole.png")
    assert np.array_equal(load("out.png")[~square()], pixels[~square()])
    assert np.array_equal(load("out.png")[..., 3], pixels[..., 3])


def test_a_mask_lines_up_with_a_turned_photo(lacuna, photo):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(photo[:24, :40]).save("turned.jpg", exif=exif)
    hole = np.zeros((40, 24), np.uint8)
    hole[30:36, 2:8] = 255
    save("hole.png", hole)
    save("narrow.png", hole[:, :23].copy())
    lacuna(f"{RESTORE} turned.jpg out.png --mask hole.png")
    with Image.open("turned.jpg") as turned:
        shown = np.asarray(ImageOps.exif_transpose(turned))
    assert np.array_equal(load("out.png"), inpaint(shown, hole, "harmonic"))
    assert lacuna(f"{RESTORE} turned.jpg out.png --mask narrow.png").refused("23x40", "24x40")


def test_an_empty_mask_gives_a_copy(lacuna, photo):
    save("black.png", np.zeros((48, 64), np.uint8))
    assert "nothing is filled" in lacuna("restore photo.png out.png --mask black.png").err
    assert np.array_equal(load("out.png"), photo)


def test_dilating_a_blurred_mask_leaves_no_fringe(lacuna):
    stripes = np.tile(np.repeat(np.array([60, 200], np.uint8), 4), (128, 16))
    hole = np.zeros((128, 128), np.uint8)
    hole[40:88, 40:88] = 255
    save("in.png", np.where(hole, 0, stripes))
    Image.fromarray(hole).filter(ImageFilter.GaussianBlur(2)).save("hole.jpg")
    lacuna("restore in.png out.png --mask hole.jpg --dilate 3")
    assert np.abs(load("out.png").astype(int) - stripes).max() <= 8


@pytest.mark.parametrize(
    "flags", ["--detect marked", "--color magenta", "--color #f0f", "--color 65535,0,65535"]
)
def test_a_marked_colour_is_found(lacuna, photo, flags):
    hole, marked = load("hole.png") > 0, photo * np.uint16(257)
    marked[hole] = (65535, 0, 65535)
    save("marked.png", marked)
    lacuna(f"{RESTORE} marked.png out.png {flags} --save-mask found.png")
    assert np.array_equal(load("found.png"), hole * 255)
    assert np.array_equal(load("out.png"), inpaint(marked, hole, "harmonic"))


@pytest.mark.parametrize("damage", ["scratches", "hair"])
def test_the_finders_are_the_librarys(lacuna, photo, damage):
    from inpainting import detection

    lacuna(f"{RESTORE} photo.png out.png --detect {damage} --save-mask found.png")
    assert np.array_equal(load("found.png") > 0, getattr(detection, f"find_{damage}")(photo))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("out.png", ["--mask"]),
        ("--mask hole.png", ["name an output"]),
        ("photo.png --mask hole.png", ["never replaced"]),
        ("-o hole.png --mask hole.png", ["never replaced"]),
        ("out.png --mask hole.png --save-mask out.png", ["both"]),
        ("out.png --mask absent.png", ["absent.png"]),
        ("out.png --mask white.png", ["whole picture"]),
        ("out.png --mask alpha", ["no alpha"]),
        ("out.png --mask hole.png --detect hair", ["--mask and --detect"]),
        ("out.png --color plaid", ["plaid"]),
        ("out.png --mask hole.png -m magic", ["magic", "auto"]),
        ("out.png --mask hole.png -m harmonic --set speed=2", ["speed"]),
        ("out.png --mask hole.png -m criminisi --set patch_size=4", ["odd"]),
        ("out.png --mask hole.png -m harmonic --guides hole.png", ["--guides", "guided"]),
    ],
)
def test_refusals(lacuna, photo, line, words):
    save("white.png", np.full((48, 64), 255, np.uint8))
    outcome = lacuna(f"restore photo.png {line}")
    assert outcome.refused(*words), outcome
    assert sorted(os.listdir()) == ["hole.png", "photo.png", "white.png"]


def test_a_wildcard_over_two_pictures_does_not_replace_the_second(lacuna, photo):
    assert lacuna("restore hole.png photo.png --detect hair").refused("*.png")
    assert np.array_equal(load("photo.png"), photo)
