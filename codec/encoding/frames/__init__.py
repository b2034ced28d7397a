"""Coding frames one after another, and finding what each can take from the last."""
