"""Training the pixel coder's priors: two distribution networks, then the mixer's first weights."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image

from bitstream import learned_mixing
from bitstream.learned_mixing import HEAD_BITS, ROW_BITS, UNITS, MixerWeights
from bitstream.range_coder import counter
from codec.encoding.analysis.content import graphic_share
from codec.encoding.pixels.encoder import plan_layer
from codec.format.pixels import distribution, priors
from codec.format.pixels.distribution import BUMPS, GROUP, LAYERS, Network, normalise
from codec.format.pixels.neighbourhood import NEAR, N, W, before, channel_of
from codec.format.pixels.prediction import INPUTS, ONE, gather, learn, predict
from codec.format.pixels.scan import Scan, code_rows, new_scan, start_row
from eval.training import drawn
from eval.training.corpus import scaled
from inpainting.jit import kernel

PHOTO_STEPS, GRAPHIC_STEPS = 28_000, 8_000
GRAPHIC_EXAMPLES = 260
MIXER_ROUNDS = 18

_BATCH = 2048
_CROP = 256
_SAMPLES_PER_PICTURE = 30_000
_LEARNING_RATE = 7e-3
_FACTS = 8  # scale, linear, blend, top, lowest and highest of the bin, two excluded values

Example = tuple[np.ndarray, int]  # a picture, and the error allowed in it


def train(pictures: Iterable[np.ndarray], out_dir: Path, budget: float) -> None:
    """Write the priors into `out_dir`, from 8-bit RGB `pictures` and from drawn ones."""
    rng = np.random.default_rng(1)
    torch.manual_seed(1)
    pictures = list(pictures)
    photos = [picture for picture in pictures if graphic_share(picture) < 0.1]
    graphics = [picture for picture in pictures if graphic_share(picture) >= 0.1]
    networks = np.zeros(2, Network.dtype)
    examples = [
        _photo_example(rng, photo) for photo in (photos * 2)[: scaled(2 * len(photos), budget)]
    ]
    networks[0] = fit_network(*collect(rng, examples, graphic=False), scaled(PHOTO_STEPS, budget))
    examples = [
        _graphic_example(rng, photos, graphics) for _ in range(scaled(GRAPHIC_EXAMPLES, budget))
    ]
    networks[1] = fit_network(*collect(rng, examples, graphic=True), scaled(GRAPHIC_STEPS, budget))
    save(
        networks, fit_mixer(rng, networks, photos, examples, scaled(MIXER_ROUNDS, budget)), out_dir
    )


def save(networks: np.ndarray, weights: np.ndarray, out_dir: Path) -> None:
    rows = np.rint(weights["rows"] / 2 ** (ROW_BITS - priors.STORED_BITS))
    np.savez_compressed(
        Path(out_dir) / f"{priors.NAME}-1.npz",
        weights=networks["weights"],
        biases=networks["biases"],
        rows=np.clip(rows, -127, 127).astype(np.int8),
        heads=weights["heads"],
    )


def _crop(rng: np.random.Generator, picture: np.ndarray, side: int) -> np.ndarray:
    top, left = (rng.integers(max(size - side, 0) + 1) for size in picture.shape[:2])
    return picture[top : top + side, left : left + side]


def _photo_example(rng: np.random.Generator, photo: np.ndarray) -> Example:
    """A crop, at times grey or with smoothed chroma, as scanners and video cameras give."""
    picture, kind = _crop(rng, photo, _CROP), rng.random()
    if kind < 0.1:
        picture = np.array(Image.fromarray(picture).convert("L"))[..., None]
    elif kind < 0.3:
        luma, *chroma = Image.fromarray(picture).convert("YCbCr").split()
        chroma = [plane.reduce(2).resize(luma.size, Image.Resampling.BILINEAR) for plane in chroma]
        picture = np.array(Image.merge("YCbCr", [luma, *chroma]).convert("RGB"))
    return picture, int(rng.choice([0] * 18 + [1, 2, 4]))


def _graphic_example(
    rng: np.random.Generator, photos: Sequence[np.ndarray], graphics: Sequence[np.ndarray]
) -> Example:
    kind, photo = rng.random(), photos[int(rng.integers(len(photos)))]
    if kind < 0.3:
        picture = drawn.screenshot(rng, photos)
    elif kind < 0.48:
        picture = drawn.drawing(rng)
    elif kind < 0.78:
        picture = drawn.depth_map(rng)
    elif kind < 0.81:
        return drawn.mask(rng), 0
    elif kind < 0.83:
        picture = np.array(Image.fromarray(_crop(rng, photo, 128)).quantize(64).convert("RGB"))
    elif kind < 0.87 or not graphics:
        picture = _crop(rng, photo, 128)
    else:
        picture = _crop(rng, graphics[int(rng.integers(len(graphics)))], _CROP)
    return picture, int(rng.choice([0] * 8 + [2, 6]))


def _scan_of(example: Example, effort: int, graphic: bool, trained: priors.Priors) -> Scan:
    picture, bound = example
    where = np.ones(picture.shape[:2], bool)
    header, canvas = plan_layer(picture, where, bound, effort, graphic)
    return new_scan(header, canvas, where, trained)


def _novel(canvas: np.ndarray, stride: int) -> np.ndarray:
    """Roughly the pixels that no candidate would find."""
    west, north, ahead = (np.roll(canvas, shift) for shift in (1, stride, stride - 1))
    novel = np.zeros(len(canvas), bool)
    novel[
        np.unique((((west * 1_000_003) ^ north) * 998_244_353) ^ canvas, return_index=True)[1]
    ] = True
    return novel & (canvas != west) & (canvas != north) & (canvas != ahead)


def collect(
    rng: np.random.Generator, examples: Iterable[Example], graphic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The network's inputs at some samples of each example, and the facts that its loss needs."""
    blank = priors.Priors(np.zeros(2, Network.dtype), np.zeros(0, MixerWeights.dtype))
    all_inputs, all_facts = [], []
    for example in examples:
        scan = _scan_of(example, 5, graphic, blank)
        size = len(scan.canvas)
        coded = _novel(scan.canvas, int(scan.site["stride"])) if graphic else np.ones(size, bool)
        share = _SAMPLES_PER_PICTURE / scan.site["channels"] / max(coded.sum(), 1)
        kept = coded & (rng.random(size) < share)
        inputs = np.zeros((3 * kept.sum(), INPUTS), np.int16)
        facts = np.zeros((len(inputs), _FACTS), np.float32)
        count = _record(scan, coded, kept, inputs, facts)
        all_inputs.append(inputs[:count])
        all_facts.append(facts[:count])
    return np.concatenate(all_inputs), np.concatenate(all_facts)


@kernel
def _record(
    scan: Scan, coded: np.ndarray, kept: np.ndarray, inputs: np.ndarray, facts: np.ndarray
) -> int:
    site, canvas, predictor, count = scan.site, scan.canvas, scan.predictor, 0
    state, step = predictor.state, 2 * site.bound + 1
    for y in range(len(scan.where)):
        start = start_row(site, canvas, predictor.errors, y)
        for at in range(start, start + site.width):
            if not coded[at]:
                continue
            site.x, pixel = at - start, 0
            for i in range(NEAR):
                site.near[i] = canvas[at + site.offsets[i]]
            gather(site, predictor)
            for channel in range(site.channels):
                predict(site, predictor, pixel, channel)
                top, centre = site.tops[channel], (state.linear + ONE // 2) // ONE
                value = (
                    centre + (channel_of(canvas[at], channel) - centre + site.bound) // step * step
                )
                if kept[at]:
                    normalise(state, inputs[count])
                    row = facts[count]
                    row[0], row[1], row[2] = (
                        state.scale / ONE,
                        state.linear / ONE,
                        state.blend / ONE,
                    )
                    row[3], row[4], row[5] = top, value - site.bound, value + site.bound
                    last = site.graphic and channel == site.channels - 1
                    for i in (W, N):
                        out = last and before(site.near[i], channel) == pixel
                        out = out and (i == W or site.near[N] != site.near[W])
                        row[6 + i] = channel_of(site.near[i], channel) if out else -1
                    count += 1
                pixel |= min(max(value, 0), top) << (16 * channel)
                learn(site, predictor, pixel, channel)
            canvas[at] = pixel
    return count


def _loss(outputs: torch.Tensor, facts: torch.Tensor, exclusions: bool) -> torch.Tensor:
    """Mean bits a sample, as `distribution.shape` and `mass_below` would give. Batch axis last."""
    scale, linear, blend, top = facts[:4]
    shares, log_widths, shifts = outputs.split(BUMPS)
    shares = torch.sigmoid(shares) + 2**-16
    limit = distribution.WIDTH_LIMIT
    sharpness = torch.exp(-log_widths.clamp(-limit, limit)) / scale
    means = torch.cat([linear + shifts[:-1] * scale, blend[None]])

    def mass(low: torch.Tensor, high: torch.Tensor) -> torch.Tensor:
        upper = torch.sigmoid((torch.where(high >= top, 1e9, high + 0.5) - means) * sharpness)
        lower = torch.sigmoid((torch.where(low <= 0, -1e9, low - 0.5) - means) * sharpness)
        return ((upper - lower) * shares).sum(0) / shares.sum(0)

    bits = -torch.log2(mass(facts[4], facts[5]) + 2**-14 / (top + 1))
    if exclusions:
        left = 1 - sum(mass(value, value) * (value >= 0) for value in facts[6:])
        bits = bits + torch.log2(torch.as_tensor(left) + 1e-2)
    return bits.mean()


def fit_network(inputs: np.ndarray, facts: np.ndarray, steps: int) -> Any:
    """A `Network.dtype` record, fitted to what `collect` gave."""
    sizes = (*LAYERS[:-1], 3 * BUMPS)
    layers = [torch.nn.Linear(*pair) for pair in pairwise(sizes)]
    with torch.no_grad():
        layers[-1].weight *= 0.1
        layers[-1].bias[:] = torch.tensor([1, -1, -2, -0.8, 0, -1, 0, 0, 0])
    parameters = [parameter for layer in layers for parameter in layer.parameters()]
    matrices = [layer.weight for layer in layers[:-1]]
    others = [layers[-1].weight, *(layer.bias for layer in layers)]
    optimisers = [
        torch.optim.Muon(matrices, _LEARNING_RATE, 0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, _LEARNING_RATE, (0.9, 0.99), fused=True),
    ]
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 1, 0.005, steps) for each in optimisers]
    one, exclusions = 1 << distribution.ACTIVATION_BITS, bool((facts[:, 6:] >= 0).any())
    for _ in range(steps):
        batch = torch.randint(len(inputs), (_BATCH,))
        units = torch.from_numpy(inputs).index_select(0, batch) / one
        for layer in layers[:-1]:
            units = torch.nn.functional.hardtanh(
                layer(units), 0, distribution.ACTIVATION_LIMIT / one
            )
        known = torch.from_numpy(facts).index_select(0, batch).T.contiguous()
        _loss(layers[-1](units).T.contiguous(), known, exclusions).backward()
        torch.nn.utils.clip_grad_norm_(parameters, 1.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
    return _quantised(layers)


def _quantised(layers: Sequence[torch.nn.Linear]) -> Any:
    rows, biases, unit = [], [], 1 << distribution.WEIGHT_BITS
    for layer, size in zip(layers, LAYERS[1:], strict=True):
        weight, bias = layer.weight.detach().numpy(), layer.bias.detach().numpy()
        weight = np.pad(weight, ((0, size - len(bias)), (0, 0)))
        grouped = weight.reshape(size // GROUP, GROUP, -1, 2).transpose(0, 2, 1, 3)
        rows.append(grouped.reshape(-1, 2 * GROUP) * unit)
        bias = np.pad(bias, (0, size - len(bias))) * (1 << distribution.ACTIVATION_BITS)
        biases.append((bias + 0.5) * unit)  # the half rounds the shift that follows
    network = Network.new()
    network["weights"] = np.rint(np.concatenate(rows))
    network["biases"] = np.rint(np.concatenate(biases))
    return network


def first_weights(rng: np.random.Generator) -> np.ndarray:
    weights = np.zeros(priors.KINDS, MixerWeights.dtype)
    random_rows = 4 * learned_mixing.FEATURE_VALUES  # enough to tell the hidden units apart
    weights["rows"][:, :random_rows] = rng.normal(0.03, 0.15, (random_rows, UNITS)) * 2**ROW_BITS
    weights["heads"][:, :, 0] = np.resize([0.25, -0.25], UNITS) * 2**HEAD_BITS
    return weights


def fit_mixer(
    rng: np.random.Generator,
    networks: np.ndarray,
    photos: Sequence[np.ndarray],
    examples: Sequence[Example],
    rounds: int,
) -> np.ndarray:
    """Code many pictures at once, a row of each in turn, with one table of weights."""
    trained = priors.Priors(networks, first_weights(rng))
    for done in np.arange(rounds) / rounds:
        scans = []
        for effort in rng.choice([1, 2, 3, 4, 5, 5, 5, 5, 5, 5, 6, 7, 9], 30):
            picture, bound = examples[int(rng.integers(len(examples)))]
            scans.append(
                _scan_of((picture[:, :: rng.choice([1, -1])], bound), effort, True, trained)
            )
        for effort in (3, 5, 5, 5, 6, 7, 9):
            photo, bound = _photo_example(rng, photos[int(rng.integers(len(photos)))])
            scans.append(_scan_of((photo[:96], bound), effort, False, trained))
        turns = rng.permutation(np.repeat(range(len(scans)), [len(scan.where) for scan in scans]))
        rows, coder = [0] * len(scans), counter()
        for scan in scans:
            scan.mixer.state["rate"] = learned_mixing.RATE * (1 - done)
        for turn in turns:
            code_rows(coder, scans[turn], rows[turn], rows[turn] + 1)
            rows[turn] += 1
    return trained.weights
