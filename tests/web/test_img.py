"""The script tag. What it shows is compared with what Chromium shows of the same picture's PNG."""

import base64
import io
import struct

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps, ImageSequence
from skimage import data

import codec
from codec.files.png import make_chunk
from codec.format.sections import with_preview
from eval.golden import FOLDER

pytestmark = pytest.mark.web

PHOTO = data.astronaut()[60:108, 180:260]
SCRIPT = '<script src="lacuna-img.js"></script>'
# Each image keeps a list of the events that reach it.
HELPERS = """<script>
  function note(event) { (event.target.events ??= []).push(event.type); }
  function noted(image) { image.onload = image.onerror = note; return image; }
  function pixelsOf(image) {
    const { naturalWidth: width, naturalHeight: height } = image;
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(image, 0, 0);
    return { width, height, data: [...context.getImageData(0, 0, width, height).data] };
  }
</script>"""
# Counts the workers, and the tiles that they have been given and have answered for.
SPY = """<script>
  const spied = { workers: 0, tiles: 0 };
  Object.defineProperty(navigator, "hardwareConcurrency", { value: 4 });
  WebAssembly.instantiate = WebAssembly.Instance = null;
  Worker = class extends Worker {
    constructor(...values) {
      super(...values);
      spied.workers++;
      this.addEventListener("message", ({ data }) => {
        if (data.result?.[0]?.samples) spied.tiles += data.result.length;
      });
    }
  };
</script>"""


def tag(source, name="a", more=""):
    return f'<img id={name} src="{source}" onload=note(event) onerror=note(event) {more}>'


def exact(pixels, **options):
    return codec.encode(pixels, lossless=True, effort=1, **options)


def png(pixels, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), "png", **options)
    return file.getvalue()


def events(page, image="a", count=1):
    page.wait_for_function(f"{image}.events?.length >= {count}")
    return page.evaluate(f"{image}.events")


def shown(page, image="a"):
    """An image's pixels as RGBA, once it has fired `load` and nothing else."""
    assert set(events(page, image)) == {"load"}
    return pixels_of(page, image)


def pixels_of(page, image):
    found = page.evaluate(f"pixelsOf({image})")
    return np.array(found["data"], np.uint8).reshape(found["height"], found["width"], 4)


def assert_shows(page, expected, image="a"):
    np.testing.assert_array_equal(shown(page, image)[..., :3], expected)


@pytest.fixture
def show(visit, site):
    site.files["photo.lac"] = exact(PHOTO, tile=32)
    site.files["other.lac"] = exact(PHOTO[::-1, :40])
    return lambda html="", script=SCRIPT: visit(HELPERS + script + html)


def test_an_image_loads_once_and_keeps_its_source(show, site):
    page = show(tag("photo.lac?size=big#top"))
    assert_shows(page, PHOTO)
    assert page.evaluate("[a.events, a.getAttribute('src'), a.complete, a.width]") == [
        *(["load"], "photo.lac?size=big#top", True, 80)
    ]


def test_a_lossy_file_shows_the_decoders_pixels(show, site):
    site.files["lossy.lac"] = (FOLDER / "tiles.lac").read_bytes()
    assert_shows(show(tag("lossy.lac")), codec.decode(site.files["lossy.lac"]))


@pytest.mark.parametrize("channels", [[0], [0, 3], [0, 1, 2], [0, 1, 2, 3]])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_every_form_of_picture(show, site, channels, scale):
    pixels = np.dstack([PHOTO, PHOTO[::-1, :, 0]])[..., channels].squeeze()
    site.files |= {"a.lac": exact(pixels * scale, tile=32), "b.png": png(pixels)}
    page = show(tag("a.lac") + tag("b.png", "b"))
    np.testing.assert_array_equal(shown(page), shown(page, "b"))


def test_sixteen_bits_are_shown_highest_byte_first(show, site):
    site.files["a.lac"] = exact(np.full((2, 2), 0x8001, np.uint16))
    assert_shows(show(tag("a.lac")), np.full((2, 2, 3), 0x80))


def test_every_orientation(show, site):
    expected = {}
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[0x0112], exif.endian = orientation, "<>"[orientation % 2]
        upright = ImageOps.exif_transpose(Image.open(io.BytesIO(png(PHOTO, exif=exif))))
        xmp = b'<x tiff:Orientation="%d"/>' % orientation
        for key, value in (("exif", exif.tobytes().removeprefix(b"Exif\0\0")), ("xmp", xmp)):
            site.files[f"{key}{orientation}.lac"] = exact(PHOTO, tile=32, metadata={key: value})
            expected[f"{key}{orientation}"] = upright
    site.files["broken.lac"], expected["broken"] = exact(PHOTO, metadata={"exif": b"II*"}), PHOTO
    page = show("".join(tag(f"{name}.lac", name) for name in expected))
    for name, upright in expected.items():
        assert_shows(page, upright, name)


def test_the_colour_profile_is_honoured(show, site):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"????").replace(b"bXYZ", b"rXYZ").replace(b"????", b"bXYZ")
    site.files["a.lac"] = exact(PHOTO, metadata={"icc": swapped})
    site.files["b.lac"] = exact(PHOTO, metadata={"icc": b"not a profile"})
    page = show(tag("a.lac") + tag("b.lac", "b"))
    np.testing.assert_allclose(shown(page)[..., 2::-1].astype(int), PHOTO, atol=1)
    assert_shows(page, PHOTO, "b")


def test_pngs_colour_chunks_are_honoured_and_no_others(show, site):
    linear = make_chunk(b"gAMA", struct.pack(">I", 100_000))
    chunks = make_chunk(b"IEND", b"") + linear + b"\xff" * 20
    site.files["a.lac"] = exact(np.full((2, 2, 3), 55, np.uint8), metadata={"png-colour": chunks})
    np.testing.assert_allclose(shown(show(tag("a.lac")))[..., :3].astype(int), 128, atol=1)


@pytest.mark.parametrize(
    "adding",
    [
        "document.body.innerHTML = `<p>${TAG}</p>`; image = a",
        "image = noted(new Image()); image.src = 'photo.lac'",
        "image = noted(new Image()); image.setAttribute('src', 'photo.lac'); place.append(image)",
        "(root = place.attachShadow({mode: 'closed'})).innerHTML = TAG; image = root.firstChild",
    ],
)
def test_images_that_are_added_later(show, adding):
    page = show("<div id=place></div>")
    page.evaluate(f"TAG => {{ {adding} }}", tag("photo.lac"))
    assert_shows(page, PHOTO, "image")


def test_a_copy_outlives_its_original(show):
    page = show(tag("photo.lac"))
    events(page)
    page.evaluate("document.body.append(copy = a.cloneNode()); a.src = 'other.lac'")
    assert_shows(page, PHOTO, "copy")


def test_the_source_may_change(show, site):
    site.files["plain.png"] = png(PHOTO[:9, :7])
    page = show(tag("photo.lac"))
    events(page)
    for change, expected in [
        ("a.src = 'other.lac'", PHOTO[::-1, :40]),
        ("a.setAttribute('src', 'plain.png')", PHOTO[:9, :7]),
        ("a.setAttribute('src', 'photo.lac')", PHOTO),
        ("a.src = 'other.lac'; a.src = 'plain.png'", PHOTO[:9, :7]),
    ]:
        page.evaluate(f"a.events = []; {change}")
        assert_shows(page, expected)


def test_the_old_picture_stays_until_the_new_one_is_there(show, site):
    site.files["a.lac"] = exact(data.camera()[:300], tile=256)
    site.held_at["a.lac"] = len(site.files["a.lac"]) - 1
    page = show(tag("photo.lac"), SPY + SCRIPT)
    events(page)
    page.evaluate("spied.tiles = 0; a.src = 'a.lac'")
    page.wait_for_function("spied.tiles > 0")
    assert page.evaluate("[a.events, a.complete, a.naturalWidth]") == [["load"], False, 80]
    site.release.set()
    assert events(page, count=2) == ["load", "load"] and page.evaluate("a.naturalWidth") == 512


def test_a_slow_file_does_not_overtake_a_later_one(show, site):
    site.held_at["photo.lac"] = 1000
    page = show(tag("photo.lac"))
    page.wait_for_function("a.naturalWidth === 80")
    page.evaluate("a.src = 'other.lac'")
    events(page)
    site.release.set()
    page.evaluate("b = noted(new Image()); b.src = 'photo.lac'")
    events(page, "b")
    assert events(page) == ["load"]
    assert_shows(page, PHOTO[::-1, :40])


def test_the_images_own_decode_waits_for_the_picture(show):
    script = """async (source) => {
      const image = new Image();
      image.src = source;
      const wasComplete = image.complete;
      return image.decode().then(() => [wasComplete, image.naturalWidth], (error) => error.name);
    }"""
    page = show()
    assert page.evaluate(script, "photo.lac") == [False, 80]
    assert page.evaluate(script, "missing.lac") == "EncodingError"


def test_a_bad_file_fires_error_once_and_says_why(show, site):
    good = site.files["photo.lac"]
    bad = {
        "empty": b"",
        "foreign": b"<html>",
        "front": good[:20],
        "cut": good[:-1],
        "flipped": good[:-9] + bytes([good[-9] ^ 1]) + good[-8:],
        "trailing": good + b"\0",
    }
    site.files |= {f"{name}.lac": file for name, file in bad.items()}
    page, said = show(), []
    page.on("console", lambda message: said.append(message.text))
    tags = "".join(tag(f"{name}.lac", name) for name in [*bad, "missing", "photo"])
    page.evaluate("tags => { document.body.innerHTML = tags }", tags)
    assert_shows(page, PHOTO, "photo")
    for name in [*bad, "missing"]:
        assert events(page, name) == ["error"]
        assert page.evaluate(f"[{name}.complete, {name}.naturalWidth]") == [True, 0]
    assert any("flipped.lac" in line and "checksum" in line for line in said)
    site.files["missing.lac"] = good
    page.evaluate("missing.src = 'missing.lac'")
    assert events(page, "missing", 2) == ["error", "load"]


def test_a_listener_on_the_document_hears_no_false_alarm(show):
    listening = """<script>
      heard = [];
      for (const type of ["load", "error"])
        document.addEventListener(type, ({ target }) => target.id && heard.push(type), true);
    </script>"""
    page = show(listening + tag("photo.lac"))
    events(page)
    assert page.evaluate("heard") == ["load"]


def test_other_images_are_left_alone(show, site):
    site.files |= {"plain.png": png(PHOTO[:9]), "really-png.lac": png(PHOTO[:5])}
    own_set = tag("photo.lac", "b", 'srcset="plain.png"')
    page = show(tag("plain.png?from=x.lac") + own_set + tag("really-png.lac", "c"))
    for name, height in (("a", 9), ("b", 9), ("c", 5)):
        assert_shows(page, PHOTO[:height], name)
    assert page.evaluate("[a.srcset, b.srcset, c.srcset]") == ["", "plain.png", ""]


def test_a_source_of_another_name_can_be_marked(show, site):
    site.files["picture/7"] = site.files["photo.lac"]
    assert_shows(show(tag("picture/7", more="data-lacuna")), PHOTO)


def test_a_lazy_image_waits_until_it_is_near(show, site):
    gap = '<div style="height: 20000px"></div>'
    page = show(tag("other.lac", "b") + gap + tag("photo.lac", more="loading=lazy"))
    events(page, "b")
    assert "photo.lac" not in site.requested
    page.evaluate("a.scrollIntoView()")
    assert_shows(page, PHOTO)


def test_the_script_may_come_from_another_origin(show, site):
    elsewhere = site.address.replace("127.0.0.1", "localhost")
    page = show(tag("photo.lac"), f'<script src="{elsewhere}/lacuna-img.js"></script>')
    assert_shows(page, PHOTO)


@pytest.mark.parametrize("kind", ["type=module", "defer"])
def test_a_late_script_mends_the_images_before_it(show, kind):
    page = show(tag("photo.lac"), f'<script {kind} src="lacuna-img.js"></script>')
    page.wait_for_function("a.events?.at(-1) === 'load'")
    np.testing.assert_array_equal(pixels_of(page, "a")[..., :3], PHOTO)


def test_tiles_are_decoded_on_several_workers_as_they_arrive(show, site):
    pixels = data.camera()
    site.files["a.lac"] = exact(pixels, tile=256)
    site.held_at["a.lac"] = len(site.files["a.lac"]) - 1
    page = show(tag("a.lac"), SPY + SCRIPT)
    page.wait_for_function("spied.tiles === 3")
    assert page.evaluate("[a.events, a.complete, a.width, a.height]") == [None, False, 512, 512]
    assert page.evaluate("spied.workers") >= 2
    site.release.set()
    assert events(page) == ["load"]
    screenshot = Image.open(io.BytesIO(page.locator("#a").screenshot())).convert("L")
    np.testing.assert_array_equal(screenshot, pixels)


def test_the_preview_shows_at_full_size_until_the_tiles_arrive(show, site):
    small = np.zeros((6, 10, 3), np.uint8)
    small[:, :5], small[:, 5:] = (200, 0, 0), (0, 0, 200)
    turned = exact(PHOTO, metadata={"xmp": b'<x tiff:Orientation="6"/>'})
    site.files["a.lac"] = with_preview(turned, exact(small))
    site.held_at["a.lac"] = len(site.files["a.lac"]) - 1
    page = show(tag("a.lac"))
    page.wait_for_function("a.naturalWidth && pixelsOf(a).data[0] === 200")
    preview = pixels_of(page, "a")
    assert preview.shape == (80, 48, 4) and page.evaluate("[a.events, a.complete]") == [None, False]
    assert (preview[:30] == (200, 0, 0, 255)).all() and (preview[50:] == (0, 0, 200, 255)).all()
    site.release.set()
    assert_shows(page, np.rot90(PHOTO, -1))
    assert events(page) == ["load"]


def test_a_preview_that_cannot_be_read_is_passed_over(show, site):
    site.files["a.lac"] = with_preview(site.files["photo.lac"], b"not a file")
    assert_shows(show(tag("a.lac")), PHOTO)


def test_data_is_stretched_from_black_to_white(show, site):
    heights = np.array([[-50, 0, 205], [np.nan, np.inf, 205]], np.float32)
    bands = np.dstack([[[1, 2, 6]]] + [[[9, 9, 9]]] * 4).astype(np.uint8)
    site.files |= {"a.lac": exact(heights), "b.lac": exact(bands)}
    page = show(tag("a.lac") + tag("b.lac", "b"))
    assert shown(page)[..., 1].tolist() == [[0, 50, 255], [0, 0, 255]]
    assert shown(page)[..., 3].tolist() == [[255, 255, 255], [0, 0, 255]]
    assert shown(page, "b")[0, :, 1].tolist() == [0, 51, 255]


# What the image holds, read back as it is made, since a page cannot see an animation's frames.
KEEP_BLOBS = """<script>
  const { createObjectURL } = URL;
  URL.createObjectURL = (blob) => createObjectURL((window.lastBlob = blob));
</script>"""


def held_picture(page):
    script = """async () =>
      btoa(Array.from(await lastBlob.bytes(), (byte) => String.fromCharCode(byte)).join(""))"""
    return Image.open(io.BytesIO(base64.b64decode(page.evaluate(script))))


def test_an_animation_holds_every_frame_and_its_time(show, site):
    frames = [PHOTO[:20, :40].copy() for _ in range(300)]  # so that some lean on the key frame
    for number, frame in enumerate(frames):
        frame[number % 20, number % 37] = 255
    durations = [40, 12.5, 90_000] * 100
    site.files["a.lac"] = codec.encode_frames(
        frames, durations=durations, loop=3, lossless=True, effort=1, tile=32
    )
    page = show(tag("a.lac"), KEEP_BLOBS + SCRIPT)
    assert events(page) == ["load"]
    held = [(np.array(it), it.info.copy()) for it in ImageSequence.Iterator(held_picture(page))]
    np.testing.assert_array_equal([pixels for pixels, _ in held], frames)
    assert [info["duration"] for _, info in held] == durations and held[0][1]["loop"] == 3


def test_an_animation_plays(show, site):
    frames = [np.full((8, 8, 3), level, np.uint8) for level in (10, 250)]
    site.files["a.lac"] = codec.encode_frames(frames, durations=50, loop=1, lossless=True)
    page = show(tag("a.lac"))
    assert events(page) == ["load"]
    screenshots = (page.locator("#a").screenshot() for _ in range(100))
    assert any(
        Image.open(io.BytesIO(it)).convert("L").getpixel((4, 4)) == 250 for it in screenshots
    )


@pytest.mark.parametrize("durations, second", [(None, PHOTO[::-1]), (40, PHOTO[:9])])
def test_pages_show_the_first(show, site, durations, second):
    site.files["a.lac"] = codec.encode_frames([PHOTO, second], durations=durations, lossless=True)
    page = show(tag("a.lac"), KEEP_BLOBS + SCRIPT)
    assert_shows(page, PHOTO)
    assert held_picture(page).n_frames == 1


def test_a_long_directory_and_long_metadata(show, site):
    pixels = np.tile(PHOTO[:16, :16], (1, 900, 1))
    site.files["a.lac"] = exact(pixels, tile=16, metadata={"comment": bytes(300_000)})
    page = show(tag("a.lac"))
    assert events(page) == ["load"] and page.evaluate("a.naturalWidth") == 14400


def test_the_example_page(visit, site):
    page = visit()
    page.goto(f"{site.address}/example/")
    page.get_by_text("samples (Uint8Array)").wait_for()
    page.wait_for_function("document.images[0].complete && document.images[0].naturalWidth")
    page.set_input_files("input", FOLDER / "tiles.lac")
    page.get_by_text("90 × 70 × 3").wait_for()
    page.wait_for_function("chosen.complete && chosen.naturalWidth === 90")
