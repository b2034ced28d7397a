"""Fill holes in pictures. Importing this package compiles nothing and loads no method."""

from inpainting.catalog import METHODS
from inpainting.fill import grow_texture, inpaint

__all__ = ["METHODS", "grow_texture", "inpaint"]
