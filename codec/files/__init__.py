"""Ordinary picture files: reading them faithfully and writing them safely."""

from codec.files.picture import Picture, PictureError
from codec.files.reading import parse_picture, read_picture
from codec.files.writing import serialise_picture, write_picture

__all__ = [
    "Picture",
    "PictureError",
    "parse_picture",
    "read_picture",
    "serialise_picture",
    "write_picture",
]
