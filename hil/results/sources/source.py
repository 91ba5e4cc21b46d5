"""What each kind of source is read into, and which of its runs are wanted."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

import pandas as pd

from hil.basics.errors import UsageError

ROW_TEXTS = ("row", "kind", "unit", "block", "parameter", "symbol", "conditions", "min", "typ", "max", "note")
IN_ROW_UNIT = ("value", "uncertainty", "low", "nominal", "high")


@dataclass
class ResultsSource:
    name: str
    runs: pd.DataFrame
    # A result's own columns and its `run`. `place` is its position in a stored run, or its line in a file.
    results: pd.DataFrame
    plots: Callable[[str, int], list[dict[str, Any]]] | None = None  # by run and place; only a store has it

    def keep(self, wanted: "pd.Series[bool]") -> None:
        """Drop the runs that are not wanted, with their results."""
        if not wanted.all():
            self.runs = self.runs[wanted]
            self.results = self.results[self.results["run"].isin(self.runs["run"])]


@dataclass(frozen=True)
class Filters:
    part: str | None
    lot: str | None
    serial: str | None
    batch: str | None
    since: datetime | None
    until: datetime | None

    def exact(self) -> dict[str, str]:
        asked = {"lot": self.lot, "serial": self.serial, "batch": self.batch}
        return {name: text for name, text in asked.items() if text is not None}

    def __str__(self) -> str:
        return ", ".join(f"{name} '{value}'" for name, value in vars(self).items() if value is not None)


def moment(when: str | date | None, name: str, time_of_day: time) -> datetime | None:
    """Read an end of a date range. A date stands for its whole day, and the zone is local unless given."""
    if when is None:
        return None
    try:
        if isinstance(when, str):
            when = (
                date.fromisoformat(when) if len(when) <= len("2000-01-01") else datetime.fromisoformat(when)
            )
        exact = when if isinstance(when, datetime) else datetime.combine(when, time_of_day)
        return datetime.astimezone(exact, UTC)  # pandas overrides the method, to refuse a time with no zone
    except (ValueError, OverflowError, OSError) as error:
        raise UsageError(f"{name}: '{when}' is not a date such as 2025-03-31 or 2025-03-31T14:00.") from error
