"""What the worker makes of each job, held against the command that it shows."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from skimage import data, metrics

import codec
from codec.files import read_picture
from codec.format.header import Box
from codec.ui import compressing
from codec.ui.avif import nearest_in_size
from codec.ui.messages import (
    Coded,
    Coding,
    Command,
    Compress,
    File,
    Filled,
    Found,
    Mend,
    Open,
    Opened,
    Overlay,
    Recipe,
    SaveMended,
    Search,
    Stroke,
)
from codec.ui.strokes import draw_masks
from codec.ui.worker import Desk
from tests.codec.ui.serving import output_of

PHOTO = data.astronaut()[80:144, 192:272]
DEPTH = PHOTO[..., 0] * np.uint16(20)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
DAB = Stroke("brush", 10, ((40, 30), (46, 32)))
GUIDE = Stroke("guide", 3, ((10, 30), (70, 32)))
SOURCE = Stroke("source", 30, ((10, 10), (10, 60)))


class Bench:
    """A desk for a file in this folder, which keeps the events of the last job."""

    def __init__(self, name):
        self.events = []
        self.desk = Desk(name, Path(name).read_bytes(), self._keep)

    def _keep(self, event, payload=b""):
        self.events.append((event, payload))

    def do(self, job):
        self.events.clear()
        self.desk.do(job)
        return self

    def all(self, kind):
        return [(event, payload) for event, payload in self.events if isinstance(event, kind)]

    def one(self, kind):
        (found,) = self.all(kind)
        return found


def shown(png):
    return np.asarray(Image.open(io.BytesIO(png)))


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exif = Image.Exif()
    exif.update({0x010F: "Maker", 0x0112: 6})  # it is stored on its side
    Image.fromarray(np.rot90(PHOTO)).save("-it's a.jpg", exif=exif, icc_profile=PROFILE)
    Image.fromarray(PHOTO).save("photo.png", icc_profile=PROFILE, dpi=(300, 300))
    Image.fromarray(DEPTH).save("depth.png")
    Image.fromarray(np.dstack([PHOTO, PHOTO[..., 0] & 0xC0])).save("cutout.png")
    Image.fromarray(PHOTO).save("film.png", append_images=[Image.fromarray(PHOTO[::-1])])
    terrain = PHOTO[..., 0] * np.float32(1.5) - 100
    terrain[:4], terrain[4:8] = np.nan, -9999
    tifffile.imwrite("terrain.tif", terrain, extratags=[(42113, "s", 0, "-9999")])
    np.save("bands.npy", np.dstack([PHOTO, PHOTO]).astype(np.int16))


@pytest.mark.parametrize(
    ("name", "suffix", "recipe"),
    [
        ("-it's a.jpg", ".jpg", Recipe((DAB,), seed=2)),
        ("photo.png", ".png", Recipe((DAB, GUIDE, SOURCE))),
        ("photo.png", ".tif", Recipe((DAB, GUIDE, SOURCE), "oliveira", seed=1)),
        ("depth.png", ".png", Recipe((DAB,), "harmonic")),
        ("cutout.png", ".webp", Recipe((DAB,), "harmonic")),
        ("film.png", ".png", Recipe((DAB,), "harmonic")),
        ("terrain.tif", ".tif", Recipe((DAB,), "harmonic")),
        ("bands.npy", ".npy", Recipe((DAB,), "harmonic")),
    ],
)
def test_a_mended_file_is_the_commands_and_looks_as_shown(name, suffix, recipe):
    bench = Bench(name).do(Mend(recipe, suffix))
    (command, _), (filled, patch) = bench.one(Command), bench.one(Filled)
    (file, mended), *masks = bench.do(SaveMended(recipe, suffix, with_masks=True)).all(File)
    for mask, content in masks:
        Path(mask.name).write_bytes(content)
    assert output_of(command.line) == mended
    assert np.count_nonzero(read_picture(masks[0][0].name).pixels) == filled.pixels > 100
    if suffix != ".jpg":
        _, reopened = Bench(file.name).do(Open()).one(Opened)
        assert np.array_equal(shown(reopened)[filled.box.slices], shown(patch))
    assert len(bench.do(SaveMended(recipe, suffix)).all(File)) == 1


def test_the_command_names_what_the_method_takes():
    bench, marks = Bench("photo.png"), (DAB, GUIDE, SOURCE)
    start = "lacuna restore photo.png photo-mended.png --mask photo-mask.png"
    command, _ = bench.do(Mend(Recipe(marks, seed=3), ".png")).one(Command)
    flags = "--guides photo-guides.png --source photo-source.png --set seed=3"
    assert command.line == f"{start} {flags}"
    command, _ = bench.do(Mend(Recipe(marks, "oliveira", seed=3), ".png")).one(Command)
    assert command.line == f"{start} --barriers photo-barriers.png --method oliveira"
    assert bench.one(Filled)[0].notes == ["oliveira has no use for the source; auto has"]


@pytest.mark.parametrize("suffix", [".lac", "/../photo.png", ".heic", ""])
def test_a_suffix_must_be_a_formats(suffix):
    with pytest.raises(ValueError, match="must end in one of"):
        Bench("photo.png").do(SaveMended(Recipe((DAB,)), suffix))


def test_the_latest_stroke_is_filled_first():
    earlier = Stroke("brush", 12, ((8, 8), (8, 56)))
    bench = Bench("photo.png").do(Mend(Recipe((earlier, DAB), "harmonic"), ".png"))
    (draft, first), (whole, second) = bench.all(Filled)
    assert (draft.is_draft, whole.is_draft) == (True, False)
    assert (draft.box, whole.box) == (Box(0, 0, 80, 64), Box(0, 0, 80, 64))
    assert np.array_equal(shown(first)[:, :20], PHOTO[:, :20])
    assert np.abs(shown(first)[:, 20:] - shown(second)[:, 20:].astype(int)).max() <= 2
    assert not np.array_equal(shown(first), PHOTO)


def test_what_is_found_can_be_corrected():
    scratched = data.moon()[:128, :128].copy()
    scratched[10:118, 60:62] = 255
    Image.fromarray(scratched).save("scan.png")
    search, eraser = Search("scratches"), Stroke("eraser", 20, ((61, 100),))
    bench = Bench("scan.png").do(Mend(Recipe((search,), "harmonic"), ".png", ("scratches",)))
    found, outline = bench.one(Found)
    assert shown(outline)[12:116, 60:62, 1].all() and found.pixels == bench.one(Filled)[0].pixels
    (_, mended), _ = bench.do(SaveMended(Recipe((search, eraser), "harmonic"), ".png", True)).all(
        File
    )
    assert shown(mended)[20:80, 60].max() < 150 and (shown(mended)[94:106, 60] == 255).all()


def test_strokes_cover_the_pixels_under_the_brush():
    marks = [
        Stroke("brush", 4, ((-50, 3), (6, 3))),
        Stroke("guide", 2, ((10, 1),)),
        Stroke("source", 2, ((4, 1),)),
        Stroke("source", 9, ((500, -500),)),
        Stroke("eraser", 2, ((4, 0), (4, 2))),
    ]
    masks = draw_masks(marks, (6, 12), find=None)
    assert list(masks) == ["mask", "guides"]
    drawn = np.array(list(".#g"))[masks["mask"] + 2 * masks["guides"]]
    assert ["".join(row) for row in drawn] == [
        ".........gg.",
        "###..##..gg.",
        "###..###....",
        "########....",
        "#######.....",
        "............",
    ]


@pytest.mark.parametrize(
    ("name", "coding"),
    [
        ("-it's a.jpg", Coding()),
        ("photo.png", Coding(30, "psnr", 2)),
        ("depth.png", Coding(40)),
        ("cutout.png", Coding(tune="texture", lossless=True)),
        ("film.png", Coding(effort=1)),
        ("terrain.tif", Coding(50, effort=1)),
        ("bands.npy", Coding(lossless=True)),
    ],
)
def test_a_coded_file_is_the_commands(name, coding):
    bench = Bench(name).do(Compress(coding, ("result", "overlay")))
    (_, content), (coded, picture) = bench.one(File), bench.one(Coded)
    assert output_of(bench.one(Command)[0].line) == content
    assert coded.size == len(content) and (coded.psnr is None) == coding.lossless
    assert shown(picture).shape[:2] == shown(bench.one(Overlay)[1]).shape[:2] == (64, 80)


@pytest.mark.parametrize("pixels", [PHOTO, PHOTO[..., 0], DEPTH, np.dstack([DEPTH] * 3)])
def test_the_figures_are_true_and_avif_gets_the_same_bytes(pixels):
    np.save("picture.npy", pixels)
    bench = Bench("picture.npy").do(Compress(Coding(85, effort=1), ("result", "avif")))
    (ours, _), (theirs, avif) = bench.all(Coded)
    decoded = codec.decode(bench.one(File)[1])
    assert ours.psnr == pytest.approx(metrics.peak_signal_noise_ratio(pixels, decoded))
    assert theirs.size == pytest.approx(ours.size, rel=0.05)
    assert ours.psnr - 12 < theirs.psnr < ours.psnr + 3
    if pixels.dtype == np.uint8:
        assert theirs.psnr == pytest.approx(metrics.peak_signal_noise_ratio(pixels, shown(avif)))


def test_avif_is_not_offered_what_it_cannot_hold():
    for name in ("terrain.tif", "film.png"):
        cause = Bench(name).do(Open()).one(Opened)[0].why_no_avif
        with pytest.raises(ValueError, match=cause):
            Bench(name).do(Compress(Coding(lossless=True, effort=1), ("avif",)))


@pytest.mark.parametrize("size", [1, 300, 1234, 5000, 10**6])
def test_the_nearest_size_takes_few_tries(size):
    sizes, tried = [round(250 + 30 * 1.06**quality) for quality in range(101)], []
    quality, _ = nearest_in_size(lambda it: tried.append(it) or bytes(sizes[it]), size, 50)
    assert abs(sizes[quality] - size) == min(abs(each - size) for each in sizes)
    assert len(tried) <= 8


def test_the_part_in_view_answers_first(monkeypatch):
    monkeypatch.setattr(compressing, "LARGE", 1000)
    bench, job = Bench("photo.png"), Compress(Coding(effort=1), view=(70, 10, 8, 20))
    (draft, part), (whole, _) = bench.do(job).all(Coded)
    assert (draft.box, draft.is_draft) == (Box(64, 0, 16, 64), True)
    assert (whole.box, whole.is_draft) == (Box(0, 0, 80, 64), False)
    assert metrics.peak_signal_noise_ratio(PHOTO[:, 64:], shown(part)) == pytest.approx(draft.psnr)
    assert bench.do(job).one(Coded)[0] == whole  # which is remembered


def test_a_draft_is_of_the_view_or_of_its_middle():
    whole = Box(0, 0, 4000, 3000)
    assert compressing.part_to_draft(Box(100, 70, 900, 700), whole) == Box(64, 64, 960, 768)
    assert compressing.part_to_draft(whole, whole) == Box(1600, 1216, 832, 576)
    assert compressing.part_to_draft(Box(5000, 0, 10, 10), whole) is None
    assert compressing.part_to_draft(Box(0, 0, 99, 99), Box(0, 0, 800, 600)) is None


def test_a_picture_is_shown_upright_and_in_its_profile():
    opened, png = Bench("-it's a.jpg").do(Open()).one(Opened)
    assert (opened.width, opened.height, opened.suffix) == (80, 64, ".jpg")
    assert Image.open(io.BytesIO(png)).info["icc_profile"] == PROFILE
    assert metrics.peak_signal_noise_ratio(PHOTO, shown(png)) > 28


def test_data_is_shown_over_its_range_and_gaps_are_transparent():
    opened, png = Bench("terrain.tif").do(Open()).one(Opened)
    grey, alpha = np.moveaxis(shown(png), 2, 0)
    assert opened.is_data and (grey[8:].min(), grey[8:].max()) == (0, 255)
    assert not alpha[:8].any() and (alpha[8:] == 255).all()
    assert shown(Bench("depth.png").do(Open()).one(Opened)[1]).max() == 255
