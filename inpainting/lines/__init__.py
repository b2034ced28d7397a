"""Lines and straight edges that run into a hole: found, joined across it, and drawn."""
