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
)

METHODS: Mapping[str, Method] = MappingProxyType({method.name: method for method in _METHODS})
