"""The list of methods. A method's module is imported when it is first used."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import MappingProxyType

from inpainting.arrays import Picture
from inpainting.options import Option, options_of


@dataclass(frozen=True)
class Method:
    """A way to fill a hole: what it does, what damage it suits, and which options it takes."""

    name: str
    location: str  # "module:function" within this package
    summary: str
    suits: str
    copies: bool = False  # it borrows from afar, so it is shown more of the picture
    ignores: bool = False  # it takes the pixels to ignore as a third argument

    @cached_property
    def function(self) -> Callable[..., Picture]:
        module, name = self.location.split(":")
        return getattr(import_module(f"inpainting.{module}"), name)

    @cached_property
    def options(self) -> Mapping[str, Option]:
        return MappingProxyType(options_of(self.function))


_METHODS = (
    Method(
        "auto",
        "auto.choice:auto",
        "Chooses and combines by each hole's shape and surroundings",
        "anything",
        copies=True,
        ignores=True,
    ),
    Method(
        "harmonic",
        "diffusion.linear:harmonic",
        "Laplace's equation, by multigrid",
        "smooth areas, holes of any size",
    ),
    Method(
        "biharmonic",
        "diffusion.linear:biharmonic",
        "Thin-plate fill that continues slopes",
        "gradients, specks, thin scratches",
    ),
    Method(
        "eed",
        "diffusion.edge_enhancing:eed",
        "Edge-enhancing diffusion",
        "scattered pixels, scratches across edges",
    ),
    Method(
        "tv",
        "diffusion.total_variation:tv",
        "Least total variation; can also denoise",
        "narrow gaps in flat-coloured or noisy pictures",
    ),
    Method(
        "cdd",
        "diffusion.curvature_driven:cdd",
        "Curvature-driven diffusion; can also denoise",
        "thin bars and strokes broken by wider gaps",
    ),
    Method(
        "bertalmio",
        "diffusion.bertalmio:bertalmio",
        "Transports smoothness along isophotes",
        "scratches and text over curved outlines",
    ),
    Method(
        "oliveira",
        "diffusion.oliveira:oliveira",
        "Repeated convolution that stops at barriers",
        "thin cracks",
    ),
    Method(
        "telea",
        "marching.telea:telea",
        "Fast marching with first-order extrapolation",
        "thin damage, when speed comes first",
    ),
    Method(
        "fast-sweeping",
        "marching.fast_sweeping:fast_sweeping",
        "Extrapolates from eight neighbours in swept order",
        "specks and hairlines",
    ),
    Method(
        "frequency-selective",
        "frequency_selective:frequency_selective",
        "Fits a sparse Fourier model around each block",
        "lost blocks, regular patterns, scattered pixels",
    ),
    Method(
        "criminisi",
        "patches.criminisi:criminisi",
        "Copies exemplars by confidence and data priority",
        "objects in front of straight borders",
        copies=True,
    ),
    Method(
        "patchmatch",
        "patches.patchmatch:patchmatch",
        "Optimises all patches together, coarse to fine",
        "objects and other large holes",
        copies=True,
    ),
    Method(
        "multiscale",
        "patches.multiscale:multiscale",
        "Coarse-to-fine search over mirrored and turned patches",
        "poles and wires over symmetric detail",
        copies=True,
    ),
    Method(
        "fragments",
        "patches.fragments:fragments",
        "Blends round fragments in order of confidence",
        "large holes in soft natural scenes",
        copies=True,
    ),
    Method(
        "guided",
        "patches.guided:guided",
        "Propagates structure along curves, then texture",
        "objects that hide outlines or junctions",
        copies=True,
    ),
    Method(
        "edge-based",
        "layered.edge_based:edge_based",
        "The decoder's method, on given or continued edges",
        "lost blocks whose edges are known",
        copies=True,
    ),
    Method(
        "efros-leung",
        "texture.efros_leung:efros_leung",
        "Grows texture pixel by pixel",
        "small holes in fine texture",
        copies=True,
    ),
    Method(
        "heeger-bergen",
        "texture.heeger_bergen:heeger_bergen",
        "Matches the histograms of an oriented pyramid",
        "sand, grain and other random texture",
        copies=True,
    ),
    Method(
        "quilting",
        "texture.quilting:quilting",
        "Joins blocks along cuts of least error",
        "large holes in one texture",
        copies=True,
    ),
    Method(
        "poisson",
        "layered.poisson:poisson",
        "Exemplars on texture and Laplacian, then integration",
        "objects under uneven light",
        copies=True,
    ),
    Method(
        "grossauer",
        "layered.grossauer:grossauer",
        "Ginzburg-Landau geometry, then texture per segment",
        "holes across differently textured regions",
        copies=True,
    ),
    Method(
        "structure-texture",
        "layered.structure_texture:structure_texture",
        "Transports the structure and synthesises the texture",
        "gaps across textured edges",
        copies=True,
    ),
    Method(
        "block-classify",
        "layered.block_classify:block_classify",
        "Sends each lost block to diffusion or to synthesis",
        "blocks lost in transmission",
        copies=True,
    ),
)

METHODS: Mapping[str, Method] = MappingProxyType({method.name: method for method in _METHODS})
