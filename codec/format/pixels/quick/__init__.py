"""The quick coder: a model for photos and one for graphics, both made for speed."""
