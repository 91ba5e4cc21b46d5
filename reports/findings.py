"""Everything that the characterization report says about one part and origin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from reports import text
from reports.capability import CAPABLE, ENOUGH_UNITS, FEWEST_UNITS
from reports.lot import LotSummary, lot_summary_of
from reports.population import Population, worst_first
from reports.summary import Summary, summary_of
from reports.verdicts import Severity
from reports.yields import Yield, unit_table, yield_of


@dataclass(frozen=True, eq=False)
class Findings:
    population: Population

    @cached_property
    def summary(self) -> Summary:
        return summary_of(self.population)

    @cached_property
    def units(self) -> pd.DataFrame:
        """A line for each unit, with the number of rows that it did not pass and the worst of them."""
        standing = self.population.standing
        problems = worst_first(standing[standing.verdict > Severity.PASS]).drop_duplicates(
            ["unit_id", "row_id"]
        )
        worst = problems.drop_duplicates("unit_id")
        units = unit_table(self.population)
        return units.assign(
            rows_not_passed=problems.groupby("unit_id").size().reindex(units.index, fill_value=0),
            worst_row=worst.set_index("unit_id").row_id.map(self.population.rows.row),
            worst_result=pd.Series(worst.index, index=worst.unit_id),
        )

    @cached_property
    def total(self) -> Yield:
        return yield_of(self.units)

    @cached_property
    def lot(self) -> LotSummary | None:
        return lot_summary_of(self.population) if (self.population.runs["mode"] == "station").any() else None

    @cached_property
    def suspects(self) -> list[Any]:
        return self.population.suspects(self.population.standing)

    @property
    def verdict(self) -> str:
        total = self.total
        for name, applies in (
            ("fail", total.failed),
            ("marginal", total.marginal),
            ("incomplete", total.judged < total.units),
        ):
            if applies:
                return name
        return "pass"

    @property
    def headline(self) -> str:
        population = self.population
        marks = "EMULATED" if population.emulated else population.origin
        marks += ", widened limits" if population.standing.widened.any() else ""
        said = " ".join(self.yield_sentences)
        return f"{population.part} ({marks}): yield {text.percent(self.total.share)}. {said}"

    @property
    def yield_sentences(self) -> list[str]:
        total = self.total
        said = [f"{total.passed:,} of {text.counted(total.judged, 'unit')} passed every row judged."]
        if not total.judged:
            said = ["No unit has a verdict."]
        for count, what in (
            (total.failed, "failed"),
            (total.marginal, "came too near a limit to pass"),
            (total.passed_on_retest, "among those that passed needed a retest"),
            (
                total.units - total.judged,
                "had no verdict (bench error, interruption or no limits): not counted",
            ),
        ):
            if count:
                said.append(f"{text.counted(count, 'unit')} {what}.")
        if self.suspects:
            said.append(f"Suspect, far from typical: {text.rows_with_units(self.suspects)}.")
        if self.lot and self.lot.left_out:
            said.append(f"Not tested on this bench: {text.rows_with_units(self.lot.left_out)}.")
        return said

    @property
    def capability_sentences(self) -> list[str]:
        rows = self.summary.rows
        rated = rows[rows.ppk.notna()].sort_values("ppk")
        limited = rows[(rows.n > 0) & (rows.low.notna() | rows.high.notna()) & (rows.low != rows.high)]
        said = []
        if len(rated):
            weak, unproven = (
                rated[rated.ppk < CAPABLE],
                rated[(rated.ppk >= CAPABLE) & (rated.ppk_low < CAPABLE)],
            )
            lowest = f"The lowest is {rated.ppk.iloc[0]:.2f}, on {rated.row.iloc[0]}."
            said.append(
                f"Ppk is below {CAPABLE} on {len(weak)} of {text.counted(len(rated), 'row')}. {lowest}"
            )
            if len(unproven):
                rows_said = text.counted(len(unproven), "row")
                said.append(
                    f"On {rows_said} it is above {CAPABLE}, but its confidence interval reaches below."
                )
            if (fewest := rated.ppk_n.min()) < ENOUGH_UNITS:
                said.append(f"Too few units to rely on Ppk: {fewest}, where {ENOUGH_UNITS} are usual.")
        if thin := int((limited.ppk_n < FEWEST_UNITS).sum()):
            said.append(
                f"Too few units for Ppk on {text.counted(thin, 'row')}: it needs {FEWEST_UNITS} at a corner."
            )
        if unmeasured := int((rows.verdict == "skipped").sum()):
            said.append(f"{text.counted(unmeasured, 'row')} could not be measured.")
        if unjudged := int(rows.unjudged.sum()):
            said.append(f"Not judged: {text.counted(unjudged, 'result')} outside the table's conditions.")
        return said
