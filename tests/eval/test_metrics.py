import importlib.util
import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import ssimulacra2
from PIL import Image
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from skimage.transform import downscale_local_mean

from eval import metrics
from eval.errors import EvalError, Unsupported
from eval.metrics.multiscale_ssim import EXPONENTS, similarity

PHOTO = data.astronaut()[:192, 128:352]


def saved(pixels, format="PNG", **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **options)
    return file


def spoiled(pixels, quality=20):
    return np.asarray(Image.open(saved(pixels, "JPEG", quality=quality)))


def test_psnr_agrees_with_scikit_image_and_is_capped():
    assert metrics.psnr(PHOTO, spoiled(PHOTO)) == pytest.approx(
        peak_signal_noise_ratio(PHOTO, spoiled(PHOTO))
    )
    assert metrics.psnr(PHOTO, PHOTO) == 60


@pytest.mark.parametrize("name", ["psnr", "ms-ssim", "ssimulacra2"])
def test_sixteen_bits_score_like_eight(name):
    pair = PHOTO, spoiled(PHOTO)
    deep = (pixels.astype(np.uint16) * 257 for pixels in pair)
    assert metrics.METRICS[name](*deep) == pytest.approx(metrics.METRICS[name](*pair))


def test_one_scale_of_ssim_agrees_with_scikit_image():
    pair = PHOTO[..., 1] / 255, spoiled(PHOTO)[..., 1] / 255
    expected = structural_similarity(
        *pair, data_range=1, gaussian_weights=True, use_sample_covariance=False
    )
    assert similarity(*pair)[0] == pytest.approx(expected, abs=1e-9)


def test_ms_ssim_agrees_with_the_scales_of_scikit_image():
    pair = PHOTO[..., 1], spoiled(PHOTO[..., 1])
    expected = 1
    for scale, exponent in enumerate(EXPONENTS):
        expected *= (
            structural_similarity(
                *(downscale_local_mean(pixels, 2**scale) for pixels in pair),
                data_range=255,
                gaussian_weights=True,
                use_sample_covariance=False,
                K1=0.01 if scale == 4 else 1e6,  # a huge constant takes luminance out
            )
            ** exponent
        )
    assert metrics.ms_ssim(*pair) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("window", [np.s_[:], np.s_[:67, :45], np.s_[:9, :30], np.s_[:40, :51, 0]])
def test_ssimulacra2_agrees_with_the_package(window):
    reference = np.ascontiguousarray(PHOTO[window])
    picture = spoiled(reference)
    expected = ssimulacra2.compute_ssimulacra2(saved(reference), saved(picture))
    assert metrics.ssimulacra2(reference, picture) == pytest.approx(expected, abs=1e-6)


def test_a_reference_changed_in_place_is_noticed():
    reference = PHOTO.copy()
    assert metrics.psnr(reference, PHOTO) == 60
    reference ^= 8
    assert metrics.psnr(reference, PHOTO) == pytest.approx(20 * np.log10(255 / 8))


def test_pictures_that_cannot_be_scored_are_refused():
    with pytest.raises(ValueError, match="cannot compare"):
        metrics.psnr(PHOTO, PHOTO[1:])
    with pytest.raises(Unsupported, match="161 pixels"):
        metrics.ms_ssim(PHOTO[:160], PHOTO[:160])
    with pytest.raises(EvalError, match="unknown metric"):
        metrics.usable_metrics(["vmaf"])


def test_a_metric_without_weights_is_skipped_with_a_note(monkeypatch):
    monkeypatch.delenv("LACUNA_VGG16", raising=False)
    usable, (note,) = metrics.usable_metrics(["psnr", "dists"])
    assert usable == ["psnr"] and note.startswith("dists skipped")


def random_convolutions(torch, shapes):
    torch.manual_seed(0)
    weights = {}
    for layer, shape in shapes.items():
        weights[f"features.{layer}.weight"] = torch.randn(shape) * (2 / np.prod(shape[1:])) ** 0.5
        weights[f"features.{layer}.bias"] = torch.randn(shape[0]) / 10
    return weights


def test_dists_agrees_with_the_package_on_a_random_network(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch")
    if not importlib.util.find_spec("DISTS_pytorch"):
        pytest.skip("dists-pytorch is not installed")
    layers, shapes, before = [], {}, 3
    for width, count in ((64, 2), (128, 2), (256, 3), (512, 3), (512, 3)):
        for _ in range(count):
            shapes[len(layers)] = (width, before, 3, 3)
            layers += [torch.nn.Conv2d(before, width, 3, padding=1), torch.nn.ReLU()]
            before = width
        layers.append(torch.nn.MaxPool2d(2))
    network = torch.nn.ModuleDict({"features": torch.nn.Sequential(*layers)})
    network.load_state_dict(random_convolutions(torch, shapes))
    torch.save(network.state_dict(), tmp_path / "vgg16.pt")
    monkeypatch.setenv("LACUNA_VGG16", str(tmp_path / "vgg16.pt"))
    models = SimpleNamespace(vgg16=lambda **options: network)
    monkeypatch.setitem(sys.modules, "torchvision", SimpleNamespace(models=models, transforms=None))
    from DISTS_pytorch import DISTS

    pair = PHOTO[60:109, 60:123], spoiled(PHOTO)[60:109, 60:123]
    expected = DISTS()(*(torch.tensor(p / 255).float().permute(2, 0, 1)[None] for p in pair))
    assert metrics.dists(*pair) == pytest.approx(expected.item(), abs=1e-5)


def test_lpips_agrees_with_a_plain_twin_on_a_random_network(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch")
    shapes = {0: (4, 3, 11, 11), 3: (4, 4, 5, 5), **dict.fromkeys((6, 8, 10), (4, 4, 3, 3))}
    weights = random_convolutions(torch, shapes)
    weights |= {f"lin{stage}.model.1.weight": torch.rand(1, 4, 1, 1) for stage in range(5)}
    torch.save(weights, tmp_path / "lpips.pt")
    monkeypatch.setenv("LACUNA_LPIPS", str(tmp_path / "lpips.pt"))

    def features(pixels):
        maps = (pixels / 127.5 - 1 - [-0.030, -0.088, -0.188]) / [0.458, 0.448, 0.450]
        for layer in shapes:
            if layer in (3, 6):
                maps = ndimage.maximum_filter(maps, (3, 3, 1))[1:-1:2, 1:-1:2]
            kernels, bias = (weights[f"features.{layer}.{p}"].numpy() for p in ("weight", "bias"))
            kernels = kernels.transpose(0, 2, 3, 1)
            middle = maps.shape[2] // 2
            planes = [ndimage.correlate(maps, k, mode="constant")[..., middle] for k in kernels]
            maps = np.maximum(np.dstack(planes) + bias, 0)
            maps = maps if layer else maps[3:-3:4, 3:-3:4]
            yield maps / (np.linalg.norm(maps, axis=2, keepdims=True) + 1e-10)

    pair = PHOTO[40:120, 40:130], spoiled(PHOTO)[40:120, 40:130]
    expected = sum(
        np.mean((one - other) ** 2 @ weights[f"lin{stage}.model.1.weight"].numpy().ravel())
        for stage, (one, other) in enumerate(zip(*map(features, pair), strict=True))
    )
    assert metrics.lpips(*pair) == pytest.approx(expected, rel=1e-3)
