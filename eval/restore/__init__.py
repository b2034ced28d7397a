"""Inpainting methods on damage whose answer is known."""
