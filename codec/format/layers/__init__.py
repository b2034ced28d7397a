"""Layered tiles: samples of any type and any number of bands, on the coders of plain tiles.

A layer is one or three bands. Each sample is either marked as one of a few listed values, or has a
whole number, its code, which a grid turns into its value.
"""
