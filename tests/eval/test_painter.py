import numpy as np
import pytest
import skimage.data
from scipy import ndimage

from codec.encoding.texture.fitting import plan_detail
from codec.format.colour import GREY_LEVEL
from codec.format.detail.painter import ANSWERS, paint
from codec.format.finishing.inputs import ONE
from codec.format.tables import load_table
from eval.errors import EvalError
from eval.training.corpus import coded_crops

torch = pytest.importorskip("torch")
safetensors = pytest.importorskip("safetensors.torch")
painter = pytest.importorskip("eval.training.painter")


@pytest.fixture
def weights_file(tmp_path, monkeypatch):
    monkeypatch.setenv("LACUNA_RESNET18", str(tmp_path / "weights"))
    return tmp_path / "weights"


@pytest.fixture
def eye(weights_file):
    """With random weights, in a ResNet of 8 channels."""
    torch.manual_seed(0)
    layers = [("conv1", "bn1", 3, 7), ("layer2.0.downsample.0", "layer2.0.downsample.1", 8, 1)]
    for block in ("layer1.0", "layer1.1", "layer2.0", "layer2.1", "layer3.0"):
        layers += [(f"{block}.conv{n}", f"{block}.bn{n}", 8, 3) for n in (1, 2)]
    saved = {}
    for name, norm, inputs, side in layers:
        saved[f"{name}.weight"] = torch.randn(8, inputs, side, side) / (side * inputs**0.5)
        saved |= {f"{norm}.{key}": it for key, it in torch.nn.BatchNorm2d(8).state_dict().items()}
    safetensors.save_file(saved, weights_file)
    return painter.Eye()


@pytest.fixture(scope="module")
def draft():
    return next(coded_crops([skimage.data.chelsea()], ["texture"], 1, 96, [2], 0, 30))


def test_the_trainer_paints_as_the_decoder_does(draft):
    fields = (torch.from_numpy(it).permute(2, 0, 1)[None] for it in painter.example_of(draft))
    inputs, _, *pictures = (it.float() for it in fields)
    answers = painter.Network(load_table("painter", 1), ANSWERS)(inputs / ONE).detach()
    decoded = paint(plan_detail(draft).easel, 1) / GREY_LEVEL
    np.testing.assert_allclose(painter.painted(answers, *pictures)[0], decoded, atol=0.4)


def test_other_grain_of_the_same_kind_looks_nearer_than_none(eye):
    noise = np.random.default_rng(0).normal(0, 20, (2, 1, 3, 96, 96))
    grain, other = torch.tensor(ndimage.gaussian_filter(noise, 0.7, axes=(3, 4))).float()
    assert eye.unlikeness(grain, grain) < 1e-6
    assert eye.unlikeness(other, grain) < eye.unlikeness(0 * grain, grain) / 3


def test_a_shape_in_its_place_looks_nearer_than_its_like_elsewhere(eye):
    stripes = 40 * torch.sin(torch.arange(96) * torch.pi / 8).expand(1, 3, 96, 96)
    assert eye.unlikeness(0.9 * stripes, stripes) < eye.unlikeness(stripes.roll(8, 3), stripes) / 5


@pytest.mark.slow
def test_training_lowers_the_loss(draft, eye):
    losses = []
    table = painter.fit_painter([painter.example_of(draft)], eye, 21, losses.append)
    assert losses[0] == pytest.approx(1, abs=1e-4) and losses[1] < 0.95
    assert table["weights"].shape == load_table("painter", 1)["weights"].shape


def test_other_weights_are_refused(weights_file):
    weights_file.write_bytes(b"not weights")
    with pytest.raises(EvalError, match="does not hold ResNet-18"):
        painter.Eye()
