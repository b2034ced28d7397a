"""The encoder's search for the tree with the least distortion plus rate."""
