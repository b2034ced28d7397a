"""Floats, frames and soft alpha, each beside the codecs that are made for it."""
