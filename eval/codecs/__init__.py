"""Lacuna and its peers behind one small interface."""
