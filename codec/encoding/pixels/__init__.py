"""Choosing how pixels are coded exactly, or within a bound."""
