"""Tables of results in; HTML, spreadsheets, statistics and STDF out."""

from reports.characterization import write_report
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.grr import gauge_rr
from reports.lot import LotSummary, lot_summary
from reports.run_report import write_run_report
from reports.stdf import write_stdf
from reports.summary import summarize

__all__ = [
    "Dataset",
    "LotSummary",
    "ReportError",
    "gauge_rr",
    "lot_summary",
    "summarize",
    "write_report",
    "write_run_report",
    "write_stdf",
]
