"""Bits, knowing nothing of pictures. All of it is private to Lacuna.

Frozen: whatever a reader runs here, the context models included, is part of the `.lac` format.
Only a writer's own choices, and how the code is compiled, are free to change.
"""

__all__: list[str] = []
