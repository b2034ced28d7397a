"""Methods that copy patches from the known part of the picture."""
