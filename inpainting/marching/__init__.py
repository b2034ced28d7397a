"""Methods that fill each pixel once, in order of its distance from the rim."""
