"""What a bench and a flow catch of a part's defects: the figures, the page and the CSV file."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from reports.files import report_file


class Fate(StrEnum):
    CAUGHT = "caught"
    ESCAPED = "escaped"
    ERROR = "bench error"  # it says nothing against the part, so it is never a catch
    EXCUSED = "excused"  # the part is still within its datasheet


@dataclass(frozen=True)
class Trial:
    """What came of one defect."""

    name: str
    description: str
    family: str
    kind: str
    pins: tuple[str, ...]
    fate: Fate = Fate.ESCAPED
    ruling: str = ""  # why it is excused, or why not
    rows: tuple[str, ...] = ()  # that rejected the unit
    detail: str = ""
    danger: str = ""  # where it leaves an output high that should be low
    remedy: str = ""  # what would catch it

    @property
    def place(self) -> str:
        return self.pins[0] if self.pins else self.family


@dataclass(frozen=True)
class Tally:
    trials: Sequence[Trial]

    def having(self, fate: str) -> list[Trial]:
        return sorted((each for each in self.trials if each.fate == fate), key=_by_place_and_kind)

    @property
    def counted(self) -> int:
        return len(self.trials) - len(self.having(Fate.EXCUSED))

    @property
    def share(self) -> str:
        """Rounded down, so that one escape never shows as 100 %."""
        if not self.counted:
            return "none to catch"
        return f"{math.floor(1000 * len(self.having(Fate.CAUGHT)) / self.counted) / 10:.1f} %"


def _by_place_and_kind(trial: Trial) -> tuple[bool, str, str]:
    return not trial.pins, trial.place, trial.kind


@dataclass(frozen=True)
class Coverage:
    part: str
    bench: str
    flow: str | None
    every_row: bool  # whether each defect met all the rows, or only those up to the first that caught it
    seconds: Mapping[str, float]  # modelled, of each row on a good part
    left_out: Mapping[str, str]  # why, for each row that the bench does not reach
    trials: Sequence[Trial]

    @property
    def subject(self) -> str:
        return f"{f'the flow {self.flow}' if self.flow else 'hil run'} on {self.bench}"

    @property
    def total(self) -> Tally:
        return Tally(self.trials)

    @property
    def families(self) -> dict[str, Tally]:
        names = dict.fromkeys(each.family for each in self.trials)
        return {name: Tally([each for each in self.trials if each.family == name]) for name in names}

    @property
    def catches(self) -> dict[str, list[Trial]]:
        """Each row's, with the rows that catch most first."""
        found: dict[str, list[Trial]] = {row: [] for row in self.seconds}
        for trial in self.total.having(Fate.CAUGHT):
            for row in trial.rows:
                found.setdefault(row, []).append(trial)
        return dict(sorted(found.items(), key=lambda item: -len(item[1])))

    @property
    def idle_rows(self) -> list[str]:
        """Those that add nothing: without all of them, the others still catch every defect that was caught."""
        kept: set[str] = set()
        unseen = self.total.having(Fate.CAUGHT)
        while unseen:
            rows = [row for trial in unseen for row in trial.rows]
            best = max(dict.fromkeys(rows), key=rows.count)
            kept.add(best)
            unseen = [trial for trial in unseen if best not in trial.rows]
        return [row for row in self.seconds if row not in kept]


def write_coverage(coverage: Coverage, folder: Path) -> Path:
    """Write coverage.html and coverage.csv, and return the page's path."""
    from reports.page import write_page  # which brings pandas

    text = io.StringIO()
    lines = csv.writer(text)
    lines.writerow(
        ("defect", "family", "kind", "pins", "fate", "ruling", "rows", "detail", "danger", "remedy")
    )
    for each in coverage.trials:
        what = (each.name, each.family, each.kind, " ".join(each.pins))
        lines.writerow(
            (*what, each.fate, each.ruling, " ".join(each.rows), each.detail, each.danger, each.remedy)
        )
    with report_file(folder / "coverage.csv") as file:
        file.write(text.getvalue().encode("utf-8-sig"))
    page = folder / "coverage.html"
    write_page("coverage.html", page, coverage=coverage, sections=[{"population": {"emulated": True}}])
    return page
