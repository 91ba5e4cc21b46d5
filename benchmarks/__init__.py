"""Each module has `measure()`, which returns lines of (work, our figure, peer or target)."""
