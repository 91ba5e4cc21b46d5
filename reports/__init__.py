"""Tables of results in; HTML, spreadsheets, statistics and STDF out."""

from reports.dataset import Dataset

__all__ = ["Dataset"]
