"""Find the hole in a picture that came without a mask. Each finder returns a bool (H, W) array."""

from inpainting.detection.lines import find_hair, find_scratches
from inpainting.detection.marked import find_marked

__all__ = ["find_hair", "find_marked", "find_scratches"]
