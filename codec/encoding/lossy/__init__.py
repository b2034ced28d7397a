"""The lossy encoder: what to keep of a tile, and how."""
