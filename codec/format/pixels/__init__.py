"""Exemplars coded by pixel: exactly, or within a bound. See docs/format/pixels.md."""
