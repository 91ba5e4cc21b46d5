"""Follows each source to its pin with a level that no pin minds, wherever it lands."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from hil.basics.errors import PartFailure
from hil.bench.board import MAINS_CYCLES, Board
from hil.bench.file import Lead
from hil.bench.power import Power
from hil.bench.wiring import SOURCE_ROLES, Wiring
from hil.runner.checking.findings import Finding, Status, autoranged, probe_factor
from hil.runner.runner import Runner

_log = logging.getLogger(__name__)

LEVEL = 0.3  # volts: within the rating of every pin of an unpowered part, and too little to wake one
_LIMIT = 0.01
_PRESENT = 0.06 * LEVEL  # so that a 10x probe that the file takes for 1x still shows it


class LeadTracer:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._file = file = runner.bench.file
        self._watchers = [
            lead for lead in file.leads if file.role_of(lead) in ("scope", "meter") and not lead.by_hand
        ]
        self._fitted = [each for each in file.components if not each.relay]
        self.proven: set[tuple[Lead, str]] = set()  # leads, each with a pin where it was found

    def findings(self) -> Iterator[Finding]:
        for lead in self._file.leads:
            if lead.by_hand:
                yield Finding(Status.UNTESTED, f"{lead.name} is moved by hand")
            elif self._file.role_of(lead) in SOURCE_ROLES:
                for pin in lead.pins:
                    yield from self._trace(lead, pin)

    def with_borrowed_probe(self) -> Iterator[Finding]:
        """Have the operator put a probe on each pin whose source nothing watches."""
        file, move = self._file, self._runner.bench.interlock.move_lead
        unproven = [lead for lead in file.leads if lead.pin and (lead, lead.pin) not in self.proven]
        sources = [lead for lead in unproven if file.role_of(lead) in SOURCE_ROLES]
        probe = next((lead for lead in self._watchers if lead.pin and lead.probe <= 10), None)
        if not sources or probe is None:
            return
        for source in sources:
            pin = source.pins[0]
            move(probe, pin)
            if (volts := self._rise(source, pin, probe, pin)) > _PRESENT:
                yield self._found(source, probe, pin, volts)
                continue
            there = [each for each in sources if self._rise(each, each.pins[0], probe, pin) > _PRESENT]
            cause = f"swapped lead: {there[0].name} is on {pin}" if there else f"nothing reaches {pin}"
            yield Finding(Status.PROBLEM, f"{cause}, where {source.name} should be")
        move(probe, probe.pin)

    def _found(self, source: Lead, watcher: Lead, pin: str, volts: float) -> Finding:
        self.proven |= {(source, pin), (watcher, pin)}
        # A pin that an unpowered part holds low takes some of the level in a generator's 50 ohms.
        is_loaded = self._file.role_of(source) == "generator" and 0.25 * LEVEL < volts < LEVEL
        finding = probe_factor(watcher, pin, volts, volts if is_loaded else LEVEL)
        text = f"{source.name} reaches {pin}, as {watcher.name} shows"
        return replace(finding, text=text) if finding.status is Status.OK else finding

    def _trace(self, source: Lead, pin: str) -> Iterator[Finding]:
        joined = {pin} | {each.pin for each in self._fitted if each.to == pin and each.resistance is not None}
        own = [(lead, pin) for lead in self._watchers if pin in lead.pins]
        others = [(lead, lead.pin) for lead in self._watchers if lead.pin and lead.pin not in joined]
        try:
            seen = {place: self._rise(source, pin, *place) for place in own}
            if not all(volts > _PRESENT for volts in seen.values()):  # then look for it everywhere
                others += [(lead, to) for lead in self._watchers for to in lead.relays if to not in joined]
            elif seen:
                others = []
            strays = [place for place in others if self._rise(source, pin, *place) > _PRESENT]
        except PartFailure:
            _log.info("%s went into its current limit", source.name, exc_info=True)
            yield Finding(Status.PROBLEM, f"{source.name} is shorted when it is on {pin}")
            return
        for lead, where in strays:
            yield Finding(
                Status.PROBLEM,
                f"swapped lead: {source.name} should be on {pin}, but its level shows on {lead.name}, "
                f"which should be on {where}",
            )
        for (lead, _), volts in seen.items():
            if volts > _PRESENT:
                yield self._found(source, lead, pin, volts)
            elif not strays:
                yield Finding(
                    Status.PROBLEM,
                    f"{lead.name} does not see {source.name} on {pin}: one of them is off it",
                )

    def _rise(self, source: Lead, pin: str, watcher: Lead, watched: str) -> float:
        """Return how far a watcher's reading rises when the source is switched on."""
        runner = self._runner
        is_scope = self._file.role_of(watcher) == "scope"
        wiring = Wiring({pin: source}, components=self._fitted)
        (wiring.probes if is_scope else wiring.meters)[watched] = watcher
        runner.bench.apply(wiring)
        power = Power(pin, LEVEL, LEVEL, LEVEL, _LIMIT)
        board = Board(runner.bench, wiring, runner.plan.ratings, power, LEVEL)

        def read() -> float:
            if is_scope:
                record = autoranged(board, watched, LEVEL, MAINS_CYCLES)
                return float(record.between(record.start, record.start + MAINS_CYCLES).volts.mean())
            return float(board.volts(watched).nominal_value)

        try:
            board.set(pin, 0.0)
            before = read()
            board.set(pin, LEVEL)
            board.require_regulation()
            return read() - before
        finally:
            board.power_down()
