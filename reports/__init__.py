"""Tables of results in; HTML, spreadsheets, statistics and STDF out.

Names are imported when first used: `hil` takes its notation from this package, and must start without pandas.
"""

import importlib
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reports.characterization import write_report as write_report
    from reports.dataset import Dataset as Dataset
    from reports.errors import ReportError as ReportError
    from reports.grr import gauge_rr as gauge_rr
    from reports.lot import LotSummary as LotSummary
    from reports.lot import lot_summary as lot_summary
    from reports.run_report import write_run_report as write_run_report
    from reports.stdf import write_stdf as write_stdf
    from reports.summary import summarize as summarize

logging.getLogger(__name__).addHandler(logging.NullHandler())

_HOMES = {
    "Dataset": "dataset",
    "LotSummary": "lot",
    "ReportError": "errors",
    "gauge_rr": "grr",
    "lot_summary": "lot",
    "summarize": "summary",
    "write_report": "characterization",
    "write_run_report": "run_report",
    "write_stdf": "stdf",
}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'reports' has no attribute '{name}'")
        return getattr(importlib.import_module(f"reports.{_HOMES[name]}"), name)
