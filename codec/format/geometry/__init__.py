"""The geometry layer: edge chains, and seeds that diffuse between them."""
