"""Every choice that the encoder makes. Free to improve: no file's meaning depends on it."""
