"""Texture synthesis: by pixel, by statistics and by block."""
