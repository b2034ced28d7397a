"""Choosing the layers of a tile, and how each one's samples become codes."""
