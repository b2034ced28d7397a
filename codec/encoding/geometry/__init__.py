"""Fitting the geometry layer: which walls pay, and the seeds between them."""
