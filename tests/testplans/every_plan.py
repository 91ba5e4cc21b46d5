"""What every part's plan must show. A part's test class names the part, and its exceptions with their reasons."""

import csv
import math
from pathlib import Path
from typing import ClassVar

import pytest

from hil.datasheet.results import Verdict
from hil.datasheet.rows import Kind
from hil.datasheet.verdicts import effective_limits
from hil.plan.loading import load_target
from hil.runner.emulation import part_class
from tests.support import hil, results_in, served, socket

SHARED_ROWS = Path(__file__).parents[3] / "shared" / "datasheets" / "rows.csv"
VALUED = (Kind.LIMIT, Kind.COUNT, Kind.TYPICAL)
# A generated defect that a check must fail on, where no model lists one.
GENERATED = {
    "outputs_match_in_run": "BOUT_narrow_in_run",
    "outputs_match_in_bursts": "BOUT_runs_on_in_burst_gap",
    "outputs_match_over_supply": "AOUT_weak_at_middle_supply",
    "outputs_match_in_strike": "BOUT_loses_pulses_in_strike",
    "outputs_low_in_fault": "BOUT_stuck_high_in_fault",
    "outputs_low_in_sleep": "BOUT_stuck_high_in_sleep",
    "outputs_drive_plausible": "output_sink_current_1v_x0.3",
    "analog_rail_plausible": "vdda_x3",
    "enable_current_not_excessive": "ENABLE_leak_1k",
    "bepol_current_not_excessive": "BEPOL_leak_1k",
    "open_enable_runs": "ENABLE_leak_100k",
    "master_clocks_in_run": "RMP_RST_weak_at_low_supply",
    "fault_flag": "FAULT_stuck_high_in_strike",
    "brite_current_plausible": "brite_current_x0.3",
    "vsync_impedance_plausible": "VSYNC_leak_100k",
}


def defects_for(target, row):
    """Return the defects that a range row or a check must fail on."""
    named = [name for name, defect in part_class(target).defects.items() if row in defect.fails]
    if row.endswith("_does_not_leak"):
        return [f"{row.removesuffix('_does_not_leak').upper()}_leak_1k"]
    if (target.plan.name, row) == ("LX1689", "outputs_low_in_sleep"):
        return [
            "ENABLE_short_to_VDD_P"
        ]  # its outputs have no rail in sleep, so it must stay awake to drive them
    return named or [GENERATED[row]]


def agrees(result, value):
    return result.value is not None and abs(result.value - value) <= result.uncertainty + 1e-9 * abs(value)


def show(result, expected):
    return f"{result.row.id}: {result.verdict} {result.value} ± {result.uncertainty}, not {expected}: {result.reason}"


class EveryPlan:
    part: ClassVar[str]
    basic_rows: ClassVar[str]  # the headline families, as patterns
    moved: ClassVar[dict] = {}  # values for the test of --set, where 4 % off the typical one will not do
    moved_apart: ClassVar[
        tuple
    ] = ()  # rows that share a parameter with another, and so are set in a second run
    uncrossable: ClassVar[dict] = {}  # (row, "low" or "high"): why no part can be past that limit
    coarse: ClassVar[dict] = {}  # row: why the instruments cannot bring U to a quarter of its margin

    @pytest.fixture(scope="class")
    @classmethod
    def typical(cls):
        with socket(cls.part) as bench:
            results = bench.measure_all()
            assert not bench.emulation.lab.part.overstress
        return {
            row: result for row, result in results.items() if result.row.variant in ("", bench.target.variant)
        }

    @pytest.fixture
    def emulator(self):
        with socket(self.part) as bench:
            yield bench

    def test_the_table_is_the_datasheets(self):
        if not SHARED_ROWS.exists():
            pytest.skip("the transcribed datasheets are not beside this checkout")
        plan = load_target(self.part).plan
        with SHARED_ROWS.open(encoding="utf-8") as file:
            printed = [line for line in csv.DictReader(file) if line["part"] == plan.name]
        columns = ("kind", "unit", "min", "typ", "max", "low", "nominal", "high")
        ours = {
            row.id: [getattr(row, c) for c in columns]
            for row in plan.rows.values()
            if row.kind is not Kind.CHECK
        }
        assert ours == {line["row"]: [line[c] for c in columns] for line in printed}

    def test_the_typical_part_passes_and_only_internal_rows_go_unmeasured(self, typical):
        due = {Kind.TYPICAL: Verdict.INFO, Kind.INTERNAL: Verdict.SKIPPED}
        wrong = [
            show(r, "passing") for r in typical.values() if r.verdict is not due.get(r.row.kind, Verdict.PASS)
        ]
        assert not wrong, "\n".join(wrong)
        assert all(r.value is not None for r in typical.values() if r.row.kind in VALUED)
        assert all(r.method or r.row.kind is Kind.INTERNAL for r in typical.values())

    def test_uncertainty_is_within_a_quarter_of_the_margin(self, typical):
        too_wide = set()
        for result in (each for each in typical.values() if each.row.kind is Kind.LIMIT):
            limits = effective_limits(result.limits, result.row.unit)
            centre = result.value if limits.nominal is None else limits.nominal
            margin = min(abs(centre - limit) for limit in (limits.low, limits.high) if limit is not None)
            if result.uncertainty > margin / 4:
                too_wide.add(result.row.id)
        assert too_wide == set(self.coarse)

    def test_rows_give_the_same_values_in_reverse_order(self, typical, emulator):
        backwards = emulator.measure_all(list(reversed(typical)))
        assert {row: r.verdict for row, r in backwards.items()} == {
            row: r.verdict for row, r in typical.items()
        }
        for row, first in typical.items():
            if first.value is not None:
                second = backwards[row]
                assert abs(second.value - first.value) <= math.hypot(first.uncertainty, second.uncertainty), (
                    row
                )

    @pytest.mark.parametrize("apart", [False, True])
    def test_measurements_follow_the_part_across_processes(self, typical, tmp_path, apart):
        values = {
            row: self.moved.get(
                row, result.value - 1 if result.row.kind is Kind.COUNT else result.value * 0.96
            )
            for row, result in typical.items()
            if result.row.kind in VALUED and (row in self.moved_apart) == apart
        }
        if not values:
            pytest.skip("no rows share a parameter")
        with served(
            self.part, tmp_path / "bench.toml", *(f"--set={row}={value!r}" for row, value in values.items())
        ):
            hil("run", self.part, "--bench", "bench.toml", "--rows", ",".join(values), cwd=tmp_path)
        lines = results_in(tmp_path / "hil-results")
        wrong = [
            f"{row}: {lines[row]['value']} ± {lines[row]['uncertainty']}, not {value}: {lines[row]['reason']}"
            for row, value in values.items()
            if not lines[row]["value"]
            or abs(float(lines[row]["value"]) - value) > float(lines[row]["uncertainty"]) + 1e-9
        ]
        assert not wrong, "\n".join(wrong)

    def test_a_value_past_any_limit_is_read_and_fails(self, typical, emulator):
        wrong = []
        for row, usual in typical.items():
            limits = effective_limits(usual.limits, usual.row.unit)
            for side, sign in (("low", -1), ("high", 1)):
                limit = getattr(limits, side)
                if (
                    usual.row.kind not in (Kind.LIMIT, Kind.COUNT)
                    or limit is None
                    or (row, side) in self.uncrossable
                ):
                    continue
                step = max(3 * usual.uncertainty, 0.02 * abs(limit))
                value = limit + sign * (1 if usual.row.kind is Kind.COUNT else step)
                result = emulator.insert({row: value}).measure(row)
                if (
                    result.verdict is Verdict.MARGINAL and 3 * result.uncertainty > step
                ):  # U grows with the value
                    value = limit + sign * 3 * result.uncertainty
                    result = emulator.insert({row: value}).measure(row)
                if result.verdict is not Verdict.FAIL or not agrees(result, value):
                    wrong.append(show(result, value))
        assert not wrong, "\n".join(wrong)

    def test_every_range_row_and_check_fails_on_its_defect(self, typical, emulator):
        checks = [row for row, each in typical.items() if each.row.kind in (Kind.RANGE, Kind.CHECK)]
        pairs = [(name, row) for row in checks for name in defects_for(emulator.target, row)]
        pairs += [
            (name, row)
            for name, defect in part_class(emulator.target).defects.items()
            for row in defect.fails
            if row not in checks
        ]
        results = [(name, emulator.insert(defects=[name]).measure(row)) for name, row in pairs]
        assert not [show(r, f"failing on {name}") for name, r in results if r.verdict is not Verdict.FAIL]

    @pytest.mark.parametrize("defect", ["dead", "missing", "shorted"])
    def test_a_broken_part_fails_every_row_with_a_reason(self, typical, emulator, defect):
        results = emulator.insert(defects=[defect]).measure_all(typical)
        measurable = [each for each in results.values() if each.row.kind is not Kind.INTERNAL]
        assert all(each.verdict is Verdict.FAIL and each.reason and each.value is None for each in measurable)

    def test_a_drawn_unit_on_a_drawn_bench_lies_within_its_uncertainties(self):
        """benchmarks/uncertainty.py does this over 20 seeds."""
        with socket(self.part, seed=3) as bench:
            results = [
                r
                for r in bench.measure_all().values()
                if r.row.kind in VALUED and r.verdict is not Verdict.SKIPPED
            ]
            missed = [
                show(r, truth)
                for r in results
                if not agrees(r, truth := bench.emulation.true_value(r.row.id))
            ]
        assert len(missed) <= 0.05 * len(results), missed

    def test_the_headline_families_run_on_the_basic_bench(self):
        with socket(self.part, "emulator-basic") as bench:
            results = bench.measure_all()
            for row in bench.plan.select(self.basic_rows):
                result = results[row.id]
                if row.variant in ("", bench.target.variant):
                    assert result.verdict in (Verdict.PASS, Verdict.INFO), show(result, "passing")
                    assert row.kind not in VALUED or agrees(result, bench.emulation.true_value(row.id)), (
                        row.id
                    )
        assert all(each.verdict in (Verdict.PASS, Verdict.INFO, Verdict.SKIPPED) for each in results.values())
        assert all(each.reason for each in results.values() if each.verdict is Verdict.SKIPPED)
