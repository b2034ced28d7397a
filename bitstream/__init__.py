"""Bits, knowing nothing of pictures. All of it is private to Lacuna."""

__all__: list[str] = []
