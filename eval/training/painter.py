"""Trains the painter, going on from the finishing filter's inner layers. It needs torch."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor, nn
from torch.nn import functional

from codec.encoding.lossy.drafts import Draft, make_draft
from codec.encoding.lossy.polishing import with_finishing, with_smooth_seams
from codec.encoding.lossy.tap_fit import with_taps
from codec.encoding.lossy.tuning import TUNES
from codec.encoding.texture.fitting import plan_detail
from codec.format.colour import GREY_LEVEL
from codec.format.detail.painter import ANSWERS, FIRST_TEXTURE, LUMA_GATE
from codec.format.finishing.inputs import ONE
from codec.format.tables import load_table
from eval.training.corpus import crop_setups
from eval.training.finishing import Network, quantised
from eval.training.optimiser import Optimiser
from eval.training.perception import Eye

_SIDE, _EFFORT = 192, 3  # of the coded crops
_FINEST, _COARSEST = 12, 170  # steps, in grey levels
_GRAINY = 3  # every so-many-th photo is also used with a sensor's grain, which most have lost
_BATCH = 4
_PATCH = 48  # cells a side
_RATES, _DECAY = (0.007, 1e-3), 2e-4
_LARGEST_GRADIENT = 0.01
_WEIGHT_STEP = 4  # of the inner layers; lower bits would only make the table larger
_FIDELITY = 0.02  # the weight of squared error against looks; more paints less


class Example(NamedTuple):
    """One coded picture, as [y, x, channel]. But for `inputs`, it is by pixel, in grey levels."""

    inputs: np.ndarray
    source: np.ndarray
    plain: np.ndarray
    texture: np.ndarray
    octaves: np.ndarray  # the luma's finest two
    stroke_sizes: np.ndarray  # by plane; 0 for those that a grey picture lacks


def examples_from(photos: list[np.ndarray], count: int) -> Iterator[Example]:
    """Those of `count` coded crops that the encoder would have painted."""
    random, tune = np.random.default_rng(0), TUNES["texture"]
    photos = photos + [_with_grain(photo, random) for photo in photos[::_GRAINY]]
    photos = [photos[at] for at in random.permutation(len(photos))]
    for setup in crop_setups(photos, ["texture"], count, _SIDE, [_EFFORT], 4, _FINEST, _COARSEST):
        draft = with_smooth_seams(make_draft(setup), tune.seam_slack)
        draft = with_taps(with_finishing(draft, tune.finishing), tune.first_tapped)
        if example := example_of(draft):
            yield example


def _with_grain(photo: np.ndarray, random: np.random.Generator) -> np.ndarray:
    noise = random.normal(size=(*photo.shape[:2], 1)) + random.normal(0, 0.4, photo.shape)
    noise = ndimage.gaussian_filter(noise, random.uniform(0.3, 0.7), axes=(0, 1))
    return np.rint(photo + noise * random.uniform(1, 4) / noise.std()).clip(0, 255).astype(np.uint8)


def example_of(draft: Draft) -> Example | None:
    """What the painter would see of a finished draft, if the encoder would call on it."""
    plan = plan_detail(draft)
    if plan is None:
        return None
    easel, count = plan.easel, len(draft.planes)

    def in_levels(planes: np.ndarray, channels: int = 3) -> np.ndarray:
        padded = np.pad(planes, ((0, channels - len(planes)), (0, 0), (0, 0)))
        # The luma of a colour picture is that much larger than a grey one's.
        levels = padded.transpose(1, 2, 0) * ((3 / count) ** 0.5 / GREY_LEVEL)
        return np.ascontiguousarray(levels, np.float16)

    return Example(
        easel.inputs(0, draft.planes.shape[1] // 2)[1:-1, 1:-1].copy(),
        in_levels(draft.setup.goal.planes),
        in_levels(draft.planes),
        in_levels(easel.texture),
        in_levels(-np.diff(easel.scales.blurred[:3, 0], axis=0), 2),
        in_levels(np.stack([easel.stroke_sizes] * count)),
    )


def painted(
    answers: Tensor, plain: Tensor, texture: Tensor, octaves: Tensor, stroke_sizes: Tensor
) -> Tensor:
    """What the decoder makes of the network's answers, in floats."""
    strokes = functional.pixel_shuffle(answers[:, :LUMA_GATE].contiguous(), 2)
    gates = functional.interpolate(answers[:, LUMA_GATE:].contiguous(), scale_factor=2)
    of_texture, of_octaves = gates.chunk(2, dim=1)
    sharpening = functional.pad((octaves * of_octaves).sum(1, keepdim=True), (0, 0, 0, 0, 0, 2))
    return plain + texture * (1 + of_texture[:, [0, 1, 1]]) + sharpening + strokes * stroke_sizes


def fit_painter(
    examples: list[Example], eye: Eye, steps: int, report: Callable[[float], None]
) -> dict[str, np.ndarray]:
    """The trained painter as an integer table. `report` gets the loss against bare texture."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random, network = np.random.default_rng(0), _untrained()
    optimiser = Optimiser(network, [it.weight for it in network.layers[:-1]], steps, _RATES, _DECAY)

    def loss_of(ours: Tensor, source: Tensor) -> Tensor:
        """On a log scale for each patch, so that every quality counts alike."""
        error = (ours - source).square().mean((1, 2, 3))
        return ((eye.unlikeness(ours, source) + 0.01).log() + _FIDELITY * error.log1p()).mean()

    for done in range(steps):
        inputs, source, plain, texture, *rest = _batch(examples, random)
        ours = painted(network(inputs / ONE), plain, texture, *rest)
        ours, bare, source = _seen_anew([ours, plain + texture, source], random)
        loss = loss_of(ours, source)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        optimiser.step()
        if done % 20 == 0:
            report(float((loss.detach() - loss_of(bare, source)).exp()))
    table = quantised(network)
    table["weights"][:-1] = np.rint(table["weights"][:-1] / _WEIGHT_STEP) * _WEIGHT_STEP
    return table


def _seen_anew(pictures: list[Tensor], random: np.random.Generator) -> list[Tensor]:
    """All shifted and mirrored alike, lest the painter learn a pattern on the eye's own grid."""
    (y, x), side = random.integers(2, size=2), 2 * _PATCH - 1
    mirrored = [axis for axis in (2, 3) if random.integers(2)]
    return [it[..., y : y + side, x : x + side].flip(mirrored) for it in pictures]


@torch.no_grad()
def _untrained() -> Network:
    """It adds the texture as it is, and has the finishing filter's eye for edges."""
    network = Network(load_table("finishing", 2), ANSWERS)
    network.layers[0].weight[:, FIRST_TEXTURE:].normal_(0, 0.03)
    for parameter in network.layers[-1].parameters():
        parameter.zero_()
    return network


def _batch(examples: list[Example], random: np.random.Generator) -> list[Tensor]:
    patches = []
    for at in random.integers(len(examples), size=_BATCH):
        inputs, *pictures = examples[at]
        y, x = random.integers(np.array(inputs.shape[:2]) - _PATCH + 1)
        pixels = np.s_[2 * y : 2 * (y + _PATCH), 2 * x : 2 * (x + _PATCH)]
        patches.append([inputs[y : y + _PATCH, x : x + _PATCH], *(it[pixels] for it in pictures)])
    fields = (torch.from_numpy(np.stack(it)).float() for it in zip(*patches, strict=True))
    inputs, *planes = (it.permute(0, 3, 1, 2) for it in fields)
    return [inputs, *(it.contiguous() for it in planes)]
