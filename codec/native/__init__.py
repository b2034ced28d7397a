"""The decoder in C, and the choice between it and the one in Python. Both give the same pixels."""
