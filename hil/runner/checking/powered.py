"""Lets a good part vouch for the leads that no instrument can watch."""

import copy
import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from hil import waveform
from hil.basics.errors import HilError
from hil.bench.file import BenchFile, Lead
from hil.bench.needs import SourceNeed, probe
from hil.bench.records import Record
from hil.bench.wiring import SOURCE_ROLES
from hil.datasheet.ratings import Rating
from hil.datasheet.results import Verdict, describe
from hil.datasheet.rows import Kind, Row
from hil.plan.corners import ROOM, Corner, why_not
from hil.runner.checking.findings import Finding, Status, autoranged, probe_factor
from hil.runner.runner import Runner

_log = logging.getLogger(__name__)


class PartWitness:
    """It runs the part at the low end of its supply. A lead that is not proven may be on any of the pins that
    such leads are meant for, so it is held to the ratings of them all.
    """

    def __init__(self, runner: Runner, proven: set[tuple[Lead, str]]) -> None:
        self._bench = bench = runner.bench
        self._unproven = [lead for lead in bench.file.leads if lead.pin and (lead, lead.pin) not in proven]
        self._sources = [lead for lead in self._unproven if bench.file.role_of(lead) in SOURCE_ROLES]
        self._ratings = runner.plan.ratings
        self._plan = plan = copy.copy(runner.plan)
        pins = [lead.pins[0] for lead in self._sources if lead.pin != plan.power.pin]
        plan.ratings = {
            **plan.ratings,
            **dict.fromkeys(pins, _strictest([plan.ratings[pin] for pin in pins])),
        }
        self._target = replace(runner.target, plan=plan)
        self._corner = Corner(ROOM, plan.power.low)

    def findings(self) -> Iterator[Finding]:
        if self._bench.file.board or self._plan.contact is None or self.is_risky():
            yield from (Finding(Status.UNTESTED, f"{lead.name} on {lead.pin}") for lead in self._unproven)
            return
        probes = list(self._probes())
        yield from probes
        if all(each.status is not Status.PROBLEM for each in probes):
            yield from self._source_findings()

    def is_risky(self) -> bool:
        """The supply must not land on another pin, nor a wave that goes below ground on a logic input."""
        pins = {lead.pins[0] for lead in self._sources}
        lows = {self._ratings[pin].low for pin in pins}
        return len(pins) > 1 and (self._plan.power.pin in pins or max(lows) - min(lows) > 0.5)

    def _probes(self) -> Iterator[Finding]:
        """A logic output swings to its rail, which gives its probe's factor."""
        contact, runner = self._plan.contact, Runner(self._target, self._bench)
        leads = {lead.pins[0]: lead for lead in self._unproven if self._bench.file.role_of(lead) == "scope"}
        if contact is None or not leads:
            return
        board = runner.executor.board(
            self._plan.needs([*contact.needs, *map(probe, leads)]), self._corner.supply
        )
        try:
            try:
                contact.function(board)
            except (HilError, waveform.NotFound):
                _log.info(
                    "a probe may have misled the contact check, which leaves the part running", exc_info=True
                )
            for pin, lead in leads.items():
                top = _logic_top(autoranged(board, pin, board.logic_high, 2e-4))
                yield (
                    probe_factor(lead, pin, top, board.logic_high)
                    if top
                    else Finding(Status.UNTESTED, f"{lead.name} on {pin}, which shows no logic pulses")
                )
        finally:
            board.power_down()

    def _source_findings(self) -> Iterator[Finding]:
        runner = Runner(self._target, self._bench)
        rows = {lead: self._row_that_sets(runner, lead.pins[0]) for lead in self._sources}
        tried = list(dict.fromkeys(row for row in rows.values() if row))
        failure = self._first_failure(tried, self._bench.file)
        if failure is None:
            for lead, row in rows.items():
                place = f"{lead.name} is on {lead.pin}"
                yield (
                    Finding(Status.OK, f"{place}, as {row.id} shows")
                    if row
                    else Finding(Status.UNTESTED, place.replace(" is", ""))
                )
            return
        for first, second in combinations(self._sources, 2):
            if self._first_failure(tried, self._swapped(first, second)) is None:
                text = f"swapped leads: {first.name} is on {second.pin}, and {second.name} is on {first.pin}"
                yield Finding(Status.PROBLEM, text)
                return
        yield Finding(
            Status.PROBLEM, f"{failure}. Either a lead is off its pin, or the part in the socket is bad"
        )

    def _row_that_sets(self, runner: Runner, pin: str) -> Row | None:
        """Return a judged row that cannot pass unless the pin gets the levels that are meant for it."""

        def sets_pin(row: Row) -> bool:
            needs = [need for each in self._plan.procedures(row) for need in each.needs]
            return any(
                isinstance(need, SourceNeed) and need.pin == pin and need.roles and need.hold != "high"
                for need in needs
            )

        rows = sorted(self._plan.rows.values(), key=lambda row: not self._plan.is_headline(row))
        usable = (
            row for row in rows if row.kind is Kind.LIMIT and not why_not(self._target, row, self._corner)
        )
        return next((row for row in usable if sets_pin(row) and not runner.missing_for(row)), None)

    def _first_failure(self, rows: list[Row], file: BenchFile) -> str | None:
        runner = Runner(self._target, self._bench, file=file)
        for row in rows:
            result = runner.measure(row, self._corner)
            if runner.lost:
                raise runner.lost
            if result.verdict in (Verdict.FAIL, Verdict.ERROR, Verdict.SKIPPED):
                return describe(result)
        return None

    def _swapped(self, first: Lead, second: Lead) -> BenchFile:
        file = self._bench.file
        moved = {first: second.pin, second: first.pin}
        leads = [
            lead.model_copy(update={"pin": moved[lead]}) if lead in moved else lead for lead in file.leads
        ]
        return file.model_copy(update={"leads": leads})


def _strictest(ratings: list[Rating]) -> Rating:
    def ceiling(levels: Mapping[str, float]) -> float:
        return min(each.ceiling(levels) for each in ratings)

    return Rating(max((each.low for each in ratings), default=0.0), ceiling)


def _logic_top(record: Record) -> float | None:
    """Return the height of flat-topped pulses from ground, if that is what a record holds."""
    if waveform.is_flat(record):
        return None
    levels = waveform.levels(record)
    swing = levels.high - levels.low
    at_a_level = (
        np.minimum(np.abs(record.volts - levels.low), np.abs(record.volts - levels.high)) < 0.15 * swing
    )
    return swing if at_a_level.mean() > 0.9 and abs(levels.low) < 0.5 * swing else None
