"""The instrument behind every figure in the docs. Run `python -m eval --help`."""
