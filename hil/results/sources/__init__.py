"""Results from folders, stores, CSV files and PostgreSQL, as the tables that reports are made from."""

from hil.results.sources.load import load_results

__all__ = ["load_results"]
