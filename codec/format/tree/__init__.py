"""The tree, or block partition: its leaves, their syntax, and how each becomes pixels."""
