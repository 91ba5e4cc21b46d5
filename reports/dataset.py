"""What every report is made from: a table of results and a table of runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd


def no_plots(label: int) -> list[dict[str, Any]]:
    return []


@dataclass(frozen=True, eq=False)
class Dataset:
    """Results and the runs that they belong to. docs/reports.md lists the columns.

    `results` is in measuring order and `runs` is oldest first; the column `run` joins them.
    `plots` gives the traces and sweeps behind the result with an index label, read only when asked for.
    """

    results: pd.DataFrame
    runs: pd.DataFrame
    plots: Callable[[int], list[dict[str, Any]]] = no_plots
