"""The store of results, and reading results back as tables."""
