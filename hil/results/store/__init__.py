"""Where results are kept: an SQLite file at each bench, results.csv beside it, PostgreSQL between them."""

from hil.results.store.database import StoreError
from hil.results.store.results_csv import write_csv
from hil.results.store.store import Store

__all__ = ["Store", "StoreError", "write_csv"]
