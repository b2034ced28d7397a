"""Choosing the detail that the decoder synthesises."""
