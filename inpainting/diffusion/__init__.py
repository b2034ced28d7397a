"""Methods that solve or evolve a partial differential equation in the hole."""
