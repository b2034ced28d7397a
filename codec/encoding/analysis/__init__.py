"""What the encoder sees in a picture: its edges, and which blocks it may leave out.

An edge map is bool `(H, W)`. Entry `(y, x)` stands for the lower right corner of that pixel, so
that a chain of entries runs between pixels.
"""
