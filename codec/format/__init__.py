"""What a `.lac` file means. Frozen: once released, no part of it may change a file's pixels.

Nothing here imports from the rest of `codec`. The syntax functions also write, for the encoder.
"""
