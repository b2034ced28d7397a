"""The block tree: its leaves, their syntax, and how each becomes pixels. Fixed by the format."""
