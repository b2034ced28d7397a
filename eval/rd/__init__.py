"""Rate against distortion: curves for lossy codecs, and their BD-rates."""
