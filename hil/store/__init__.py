"""Where results are kept: an SQLite file at each bench, results.csv beside it, PostgreSQL between them."""

from hil.store.database import StoreError
from hil.store.results_csv import write_csv
from hil.store.store import Store

__all__ = ["Store", "StoreError", "write_csv"]
