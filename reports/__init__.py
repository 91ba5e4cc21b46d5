"""Tables of results in; HTML, spreadsheets, statistics and STDF out."""

from reports.dataset import Dataset
from reports.errors import ReportError
from reports.run_report import write_run_report

__all__ = ["Dataset", "ReportError", "write_run_report"]
