"""`lacuna ui` as a person uses it."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

from tests.codec.ui.serving import PATIENCE, output_of, serving

pytestmark = pytest.mark.web

PHOTO = data.chelsea()[60:188, 200:392].copy()
PHOTO[54:74, 86:106] = 255, 0, 255  # a blot in the middle
HEIGHT, WIDTH = PHOTO.shape[:2]

SEND_FILE = """([kind, name, content]) => {
  const files = new DataTransfer();
  files.items.add(new File([Uint8Array.from(atob(content), (it) => it.charCodeAt(0))], name));
  const options = { bubbles: true, cancelable: true, dataTransfer: files, clipboardData: files };
  const Kind = kind === "paste" ? ClipboardEvent : DragEvent;
  document.body.dispatchEvent(new Kind(kind, options));
}"""
READ_CANVAS = """async () => {
  await new Promise(requestAnimationFrame);
  return document.querySelector("canvas").toDataURL().split(",")[1];
}"""


class Person:
    """Places are in the picture's pixels, and hold while it is centred at 100%."""

    def __init__(self, page):
        self.page = page

    def open(self, name):
        with self.page.expect_file_chooser() as chooser:
            self.button("Open…").click()
        chooser.value.set_files(name)
        self.page.locator("#name", has_text=name).wait_for()
        self.page.keyboard.press("1")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def choose(self, name):
        self.page.get_by_role("radio", name=name).check()

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def wait(self):
        """Until all that the page shows is up to date."""
        self.page.locator(
            "body:has(#work[hidden]):not(:has(aside:not([hidden]) .stale))"
        ).wait_for()

    def place(self, x, y):
        box = self.page.locator("canvas").bounding_box()
        left, top = box["x"] + (box["width"] - WIDTH) / 2, box["y"] + (box["height"] - HEIGHT) / 2
        return left + x, top + y

    def drag(self, start, *others):
        self.page.mouse.move(*self.place(*start))
        self.page.mouse.down()
        for point in others:
            self.page.mouse.move(*self.place(*point), steps=2)
        self.page.mouse.up()
        self.wait()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def sees(self):
        canvas = Image.open(io.BytesIO(base64.b64decode(self.page.evaluate(READ_CANVAS))))
        return np.asarray(canvas.crop(canvas.getbbox()).convert("RGB"))

    def save(self, count=1):
        """Into this folder. Returns the names."""
        downloads = []

        def is_last(download):
            downloads.append(download)
            return len(downloads) == count

        with self.page.expect_download(is_last):
            self.button("Save").click()
        for download in downloads:
            download.save_as(download.suggested_filename)
        return [download.suggested_filename for download in downloads]

    def saves_what_the_command_gives(self, count=1):
        name, *masks = self.save(count)
        saved = Path(name).rename("saved").read_bytes()
        assert output_of(self.text("aside:not([hidden]) code")) == saved
        return name, *masks


def load(name):
    return np.asarray(Image.open(name))


def has_blot(pixels):
    return bool((pixels == (255, 0, 255)).all(axis=2).any())


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    """A page must raise no error, and fetch nothing but from its own address."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(PHOTO).save("cat.png", dpi=(300, 300))
    context, faults = browser.new_context(viewport={"width": 1000, "height": 801}), []
    context.set_default_timeout(1000 * PATIENCE)

    def arrive(server):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: faults.append(line.text))
        page.on("request", lambda it: it.url.startswith(server.address) or faults.append(it.url))
        page.goto(server.address)
        page.locator("body.ready").wait_for()
        # Even sides, so that the picture's pixels are the canvas's.
        height = page.locator("#stage").bounding_box()["height"]
        page.set_viewport_size({"width": 1000, "height": 801 - int(height) % 2})
        return Person(page)

    yield arrive
    context.close()
    assert faults == []


@pytest.fixture
def person(visit, server):
    person = visit(server)
    person.open("cat.png")
    return person


def test_mending(person):
    page = person.page
    assert np.array_equal(person.sees(), PHOTO) and person.button("Save").is_disabled()
    page.get_by_label("Brush size").fill("5")
    person.drag((90, 64), (102, 64))
    mended = person.sees()
    assert not has_blot(mended) and np.array_equal(mended[:, :70], PHOTO[:, :70])

    page.keyboard.down("o")
    assert np.array_equal(person.sees(), PHOTO)
    page.keyboard.up("o")
    person.press("Control+z")
    assert np.array_equal(person.sees(), PHOTO)
    person.press("Control+Shift+z")
    assert np.array_equal(person.sees(), mended)
    person.press("r")
    assert not np.array_equal(person.sees(), mended)

    person.choose("Guide")
    person.drag((50, 60), (140, 60))
    person.choose("Source")
    person.drag((30, 20), (30, 110), (60, 110), (60, 20))
    person.choose("Brush")
    page.get_by_label("Save the mask too").check()
    names = person.saves_what_the_command_gives(count=4)
    assert names == tuple(f"cat-{it}.png" for it in ("mended", "mask", "guides", "source"))
    assert np.array_equal(person.sees(), load("cat-mended.png"))
    assert "--set seed=1" in person.text("#mend-command")


def test_a_method_with_one_fill_gives_way_to_another(person):
    person.page.get_by_label("Method").select_option("harmonic")
    person.page.get_by_label("Format").select_option("tif")
    person.drag((80, 30), (110, 30))
    assert person.text("#mend-command").endswith(".tif --mask cat-mask.png --method harmonic")
    person.button("Try another fill").click()
    person.page.get_by_text("harmonic has no other fill").wait_for()
    assert person.text("#mend-command").endswith("--method patchmatch")
    person.button("Undo").click()
    assert person.page.get_by_label("Method").input_value() == "harmonic"


def test_a_list_takes_letters_only_if_the_keyboard_has_reached_it(person):
    page, method = person.page, person.page.get_by_label("Method")
    person.drag((90, 64), (102, 64))
    method.click()
    person.press("Escape")
    page.keyboard.down("o")
    assert np.array_equal(person.sees(), PHOTO) and method.input_value() == "auto"
    page.keyboard.up("o")
    person.press("Tab", "Shift+Tab", "h")
    assert method.input_value() == "harmonic"


def test_compress_says_that_it_leaves_the_mending_out(person):
    hint = person.page.get_by_text("This codes the original")
    person.drag((90, 64))
    person.choose("Compress")
    assert hint.is_visible()
    person.choose("Mend")
    person.button("Clear").click()
    person.choose("Compress")
    assert not hint.is_visible()


@pytest.mark.parametrize(("damage", "tone"), [("scratches", 255), ("hair", 0)])
def test_finding_damage_and_correcting_the_mask(person, damage, tone):
    scan = data.moon()[:HEIGHT, :WIDTH].copy()
    scan[8:120, 95:97] = tone
    Image.fromarray(scan).save("scan.png")
    person.open("scan.png")
    person.button(f"Find {damage}").click()
    person.wait()
    red, green, _ = person.sees()[40, 95].tolist()
    assert red > green + 50  # the mask is shown
    person.choose("Eraser")
    person.drag((96, 90), (96, 100))
    person.choose("Brush")
    person.drag((30, 30))
    person.page.get_by_label("Save the mask too").check()
    person.saves_what_the_command_gives(count=2)
    mask = load("scan-mask.png")
    assert mask[20:80, 95].all() and not mask[90:100, 95].any() and mask[30, 30]


def test_the_keyboard_alone_paints_zooms_and_pans(person):
    while not person.page.evaluate("document.activeElement.id === 'canvas'"):
        person.page.keyboard.press("Tab")
    person.press(*"]]]]]]]", "ArrowLeft", "Enter", "ArrowRight", "ArrowRight", "Escape")
    assert np.array_equal(person.sees(), PHOTO)
    person.press("Enter", "ArrowLeft", "ArrowLeft", "Enter")
    mended = person.sees()
    assert not has_blot(mended)
    person.press("+")
    assert np.array_equal(person.sees(), mended.repeat(2, 0).repeat(2, 1))
    person.press("h", "Shift+ArrowRight")
    assert np.array_equal(person.sees(), mended.repeat(2, 0).repeat(2, 1)[:, 98:])


def test_the_mouse_zooms_and_pans_without_painting(person):
    mouse, doubled = person.page.mouse, PHOTO.repeat(2, 0).repeat(2, 1)
    x, y = person.place(WIDTH / 2, HEIGHT / 2)
    mouse.move(x, y)
    mouse.wheel(0, -300)
    person.page.locator("#zoom", has_text="200%").wait_for()
    mouse.down(button="middle")
    mouse.move(x - 150, y)
    mouse.up(button="middle")
    assert np.array_equal(person.sees(), doubled[:, 8:])
    person.page.keyboard.down(" ")
    mouse.down()
    mouse.move(x - 200, y)
    mouse.up()
    person.page.keyboard.up(" ")
    assert np.array_equal(person.sees(), doubled[:, 58:]) and person.button("Undo").is_disabled()
    person.button("Fit").click()
    assert person.sees().shape[1] == 620


def test_fingers_and_a_pen(person):
    device = person.page.context.new_cdp_session(person.page)

    def touch(kind, *points):
        places = [dict(zip("xy", person.place(*point), strict=True)) for point in points]
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": places})

    def pen(kind, point):
        x, y = person.place(*point)
        event = {"type": kind, "x": x, "y": y, "button": "left", "pointerType": "pen"}
        device.send("Input.dispatchMouseEvent", event | {"clickCount": 1})

    touch("touchStart", (20, 20))
    touch("touchMove", (60, 20))
    touch("touchEnd")
    pen("mousePressed", (20, 100))
    pen("mouseMoved", (60, 100))
    pen("mouseReleased", (60, 100))
    person.wait()
    rows = np.flatnonzero((person.sees() != PHOTO).any(axis=(1, 2)))
    assert rows.tolist() == [*range(16, 24), *range(96, 104)]

    filled = person.text("#filled")
    touch("touchStart", (76, 64))
    touch("touchStart", (76, 64), (116, 64))
    touch("touchMove", (56, 64), (136, 64))
    touch("touchEnd")
    person.wait()
    assert (person.text("#zoom"), person.text("#filled")) == ("200%", filled)


def test_compressing(person):
    page, middle = person.page, WIDTH // 2
    person.choose("Compress")
    page.get_by_label("Quality").fill("90")
    page.get_by_label("Quality").fill("20")
    page.get_by_label("Effort").fill("3")
    page.get_by_label("Tune").select_option("psnr")
    person.wait()
    assert person.text("#compress-command").endswith("--quality 20 --tune psnr --effort 3")
    (name,) = person.saves_what_the_command_gives()
    output_of(f"lacuna decode {name} back.png")
    size, decoded, split = Path(name).stat().st_size, load("back.png"), person.sees()
    assert np.array_equal(split, np.hstack([PHOTO[:, :middle], decoded[:, middle:]]))
    psnr = 10 * np.log10(255**2 / np.mean((decoded - PHOTO.astype(float)) ** 2))
    assert person.text("#result-size") == f"{size:,}"
    assert person.text("#result-psnr") == f"{psnr:.2f} dB"

    person.choose("AVIF at equal bytes")
    person.wait()
    assert int(person.text("#avif-size").replace(",", "")) == pytest.approx(size, rel=0.1)
    assert 0 < np.abs(person.sees()[:, :middle] - PHOTO[:, :middle].astype(int)).mean() < 12

    page.get_by_role("slider", name="Split").press("Home")
    assert np.array_equal(person.sees(), decoded)
    page.get_by_label("Show edges and what is left out").check()
    person.wait()
    assert page.get_by_role("list", name="Legend").get_by_text("Left out").count() == 2
    assert not np.array_equal(person.sees(), decoded)

    page.get_by_label("Show edges and what is left out").uncheck()
    page.get_by_label("Lossless").check()
    person.wait()
    assert person.text("#result-psnr") == "exact" and np.array_equal(person.sees(), PHOTO)


def test_dropping_pasting_and_bad_files(person):
    def send(kind, name, content):
        person.page.evaluate(SEND_FILE, [kind, name, base64.b64encode(content).decode()])

    for kind in ("drop", "paste"):
        send(kind, f"<b>{kind}.png", Path("cat.png").read_bytes())
        person.page.locator("#name", has_text=f"<b>{kind}.png").wait_for()
    send("drop", "<i>notes.txt", b"no picture")
    person.page.locator(".failure").wait_for()
    assert re.fullmatch(r"<i>notes.txt: not a picture in a known .*", person.text("#notice-text"))
    person.press("1")
    assert np.array_equal(person.sees(), PHOTO) and not person.page.locator("b, i").count()


def test_every_control_has_a_name(person):
    for mode in ("Mend", "Compress"):
        person.choose(mode)
        outline = person.page.locator("body").aria_snapshot()
        assert 'slider "' in outline
        assert not re.findall(
            r"- (?:button|slider|combobox|checkbox|radio|radiogroup)\b(?! \")", outline
        )


def test_the_first_compile_shows_and_can_be_cancelled(visit, tmp_path):
    with serving("cat.png", NUMBA_CACHE_DIR=str(tmp_path / "cache")) as server:
        person = visit(server)
        person.choose("Compress")
        person.page.get_by_text("Compiling for this machine").wait_for()
        worker = server.workers[0]
        person.button("Cancel").click()
        worker.wait(20)
        person.button("Try again").click()
        person.page.get_by_text("Compiling for this machine").wait_for()
        person.page.close()
