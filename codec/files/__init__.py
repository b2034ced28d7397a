"""Ordinary picture files: reading them faithfully and writing them safely."""

from codec.files.picture import Picture, PictureError
from codec.files.reading import read_picture
from codec.files.writing import write_picture

__all__ = ["Picture", "PictureError", "read_picture", "write_picture"]
