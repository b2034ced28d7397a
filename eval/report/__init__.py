"""Plots, tables and crops, made from saved results alone."""
