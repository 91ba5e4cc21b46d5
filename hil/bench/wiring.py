"""Meets a procedure's needs with a bench's leads and components, without touching an instrument."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from hil.basics.errors import Unmeasurable
from hil.basics.units import format_si
from hil.bench.file import GROUND, BenchFile, Component, Lead, Relay
from hil.bench.needs import ComponentNeed, MeasureNeed, Need, SourceNeed

SOURCE_ROLES = ("supply", "generator", "smu")
_SAME_VALUE = 0.011  # 80 k stands for 80.6 k, and 82 nF for 83 nF
_STRONG_PULL = 1e3  # ohms to ground that hold any of these pins low

VoltageRange = Callable[[Lead], tuple[float, float]]
CanReadCurrent = Callable[[Lead], bool]
_Choice = Lead | Component | None


@dataclass
class Wiring:
    sources: dict[str, Lead] = field(default_factory=dict)  # by pin, so that no pin gets two
    drives: dict[str, SourceNeed] = field(default_factory=dict)  # what each of those is for
    probes: dict[str, Lead] = field(default_factory=dict)
    meters: dict[str, Lead] = field(default_factory=dict)  # one on relays moves to a pin when it is read
    components: list[Component] = field(default_factory=list)  # fitted, or switched in
    unmet: list[str] = field(default_factory=list)  # conditions of the row that the board does not meet
    lamps_open: bool = False
    leads: Sequence[Lead] = ()  # all those of the bench, since one that is not in use still loads its pin

    @property
    def relays(self) -> frozenset[Relay]:
        held = (*self.sources.items(), *self.probes.items())
        by_lead = {lead.relays[pin] for pin, lead in held if lead.relays}
        return frozenset(by_lead | {each.relay for each in self.components if each.relay})

    @property
    def by_hand(self) -> dict[Lead, str]:
        every = (*self.sources.items(), *self.probes.items(), *self.meters.items())
        return {lead: pin for pin, lead in every if lead.by_hand}

    def can_follow(self, last: "Wiring") -> bool:
        """Return whether a part may stay powered from that wiring to this: no relay, lead or lamp has to move."""
        return (
            (last.relays, last.by_hand) == (self.relays, self.by_hand)
            and all(last.sources.get(pin, lead) is lead for pin, lead in self.sources.items())
            and not (last.lamps_open or self.lamps_open)
        )


Wire = Callable[[tuple[Need, ...]], Wiring]  # meets needs on one bench, or raises Unmeasurable


def wire(
    bench: BenchFile, needs: Sequence[Need], voltage_range: VoltageRange, can_read_current: CanReadCurrent
) -> Wiring:
    """Raises Unmeasurable, naming what is missing."""
    wiring = Wiring(components=[each for each in bench.components if not each.relay], leads=bench.leads)
    missing = _fit_components(bench, [need for need in needs if isinstance(need, ComponentNeed)], wiring)
    routed = sorted(
        (need for need in needs if not isinstance(need, ComponentNeed)), key=lambda need: need.is_optional
    )
    choices = [list(_choices(bench, need, needs, voltage_range, can_read_current)) for need in routed]
    missing += [
        f"{need}{_why_not(bench, need, can_read_current)}"
        for need, ways in zip(routed, choices, strict=True)
        if not ways
    ]
    wiring.lamps_open = any(isinstance(need, MeasureNeed) and need.lamps_open for need in needs)
    if missing:
        raise Unmeasurable(f"needs {_listed(missing)}")
    chosen = _assign(bench, choices, [])
    if chosen is None:
        wanted = [str(need) for need, ways in zip(routed, choices, strict=True) if all(map(_is_lead, ways))]
        raise Unmeasurable(f"needs {_listed(wanted)} at the same time")
    for need, choice in zip(routed, chosen, strict=True):
        if isinstance(choice, Component) and choice.relay:
            wiring.components.append(choice)
        elif isinstance(choice, Lead) and isinstance(need, SourceNeed):
            wiring.sources[need.pin], wiring.drives[need.pin] = choice, need
        elif isinstance(choice, Lead):
            (wiring.probes if bench.role_of(choice) == "scope" else wiring.meters)[need.pin] = choice
    for lead in bench.leads:  # a meter that can get there also tells what a source really gives
        if bench.role_of(lead) == "meter" and not lead.by_hand:
            wiring.meters |= {pin: lead for pin in lead.pins if pin not in wiring.meters}
    return wiring


def _why_not(bench: BenchFile, need: SourceNeed | MeasureNeed, can_read_current: CanReadCurrent) -> str:
    if bench.board and isinstance(need, SourceNeed) and need.pin in bench.board.drives:
        return " (the board drives it)"
    if bench.board and bench.board.pins and need.pin not in bench.board.pins:
        return " (it cannot be reached on this board)"
    if isinstance(need, SourceNeed) and need.reads_current:
        for lead in _leads_for(bench, need):
            if not can_read_current(lead):
                return f" (the driver of {lead.instrument} has no read-back)"
    return ""


def _is_lead(choice: _Choice) -> bool:
    return isinstance(choice, Lead)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _assign(
    bench: BenchFile, choices: Sequence[Sequence[_Choice]], chosen: list[_Choice]
) -> list[_Choice] | None:
    if len(chosen) == len(choices):
        return chosen
    for choice in choices[len(chosen)]:
        is_shared = not isinstance(choice, Lead) or (bench.role_of(choice) == "meter" and bool(choice.relays))
        is_free = is_shared or all(choice is not other for other in chosen)
        if is_free and (rest := _assign(bench, choices, [*chosen, choice])) is not None:
            return rest
    return None


def _leads_for(bench: BenchFile, need: SourceNeed | MeasureNeed) -> list[Lead]:
    """Return the leads of the right roles that reach the pin. Those that nobody has to move come first."""
    leads = [lead for role in need.roles for lead in bench.leads if bench.role_of(lead) == role]
    return sorted((lead for lead in leads if need.pin in lead.pins), key=lambda lead: bool(lead.by_hand))


def _choices(
    bench: BenchFile,
    need: SourceNeed | MeasureNeed,
    needs: Sequence[Need],
    voltage_range: VoltageRange,
    can_read_current: CanReadCurrent,
) -> Iterator[_Choice]:
    leads = _leads_for(bench, need)
    if isinstance(need, MeasureNeed):
        yield from leads
    elif not (bench.board and need.pin in bench.board.drives):
        reaching = [
            lead
            for lead in leads
            if voltage_range(lead)[0] <= need.span[0] <= need.span[1] <= voltage_range(lead)[1]
        ]
        if need.reads_current:
            readers = sorted(
                filter(can_read_current, reaching), key=lambda lead: bench.role_of(lead) != "smu"
            )
            # The need has taken the place of the one that powers the pin, so a supply must stay even if it cannot read.
            others = [lead for lead in reaching if need.is_optional and lead not in readers]
            reaching = readers + others
        yield from _drive_choices(bench, need, needs, reaching)
    if need.is_optional:
        yield None


def _drive_choices(
    bench: BenchFile, need: SourceNeed, needs: Sequence[Need], leads: list[Lead]
) -> Iterator[_Choice]:
    resistors = [each for each in bench.components if each.pin == need.pin and each.resistance is not None]
    ties = [each for each in resistors if need.by_tie and _pulls(each) == need.hold]
    fitted = [each for each in resistors if not each.relay]
    if any(each.is_wire for each in fitted):
        yield from (each for each in ties if each.is_wire and not each.relay)
        return
    fixed = [lead for lead in bench.leads if lead.pin == need.pin and bench.role_of(lead) in SOURCE_ROLES]
    # A generator or an SMU that is off is open, but a supply that is off holds its pin near 0 V.
    is_loaded = fitted or any(
        each.to == need.pin and each.resistance and not each.relay for each in bench.components
    )
    if need.or_open and not is_loaded and not any(bench.role_of(lead) == "supply" for lead in fixed):
        yield None
    declared = any(
        isinstance(each, ComponentNeed) and each.pin == need.pin and each.unit == "ohm" for each in needs
    )
    is_only_for_reading = need.reads_current and not (need.is_optional and "supply" in need.roles)
    if is_only_for_reading and fitted and not declared:
        return  # the resistor's current would be read as the pin's
    if fixed:
        yield from (lead for lead in leads if lead in fixed)
    else:
        yield from (each for each in ties if each.is_wire or not each.relay)
        yield from leads


def _pulls(resistor: Component) -> str | None:
    if resistor.to != GROUND:
        return "high"
    return "low" if resistor.resistance is not None and resistor.resistance <= _STRONG_PULL else None


def _value(component: Component, unit: str) -> float | None:
    return component.resistance if unit == "ohm" else component.capacitance


def _matches(component: Component, need: ComponentNeed) -> bool:
    value = _value(component, need.unit)
    if value is None or need.value is None or component.to != need.to:
        return False
    return math.isclose(value, need.value, rel_tol=_SAME_VALUE)


def _fit_components(bench: BenchFile, needs: list[ComponentNeed], wiring: Wiring) -> list[str]:
    """Switch in what is needed, and return what is missing."""
    missing = []
    for need in needs:
        on_pin = [
            each for each in bench.components if each.pin == need.pin and _value(each, need.unit) is not None
        ]
        fellows = [other for other in needs if (other.pin, other.unit) == (need.pin, need.unit)]
        foreign = [each for each in on_pin if not each.relay and not any(_matches(each, f) for f in fellows)]
        matching = sorted(
            (each for each in on_pin if _matches(each, need)), key=lambda each: bool(each.relay)
        )
        if not foreign and (matching or need.value is None):
            wiring.components += [each for each in matching[:1] if each.relay]
        elif not need.is_optional:
            fitted = _listed(
                [f"{format_si(_value(e, need.unit) or 0, need.unit)} to {e.to}" for e in foreign] or [""]
            )
            if foreign and need.or_fitted:
                wiring.unmet.append(f"{need.pin} has {fitted}, where the row is for {need}")
            else:
                missing.append(f"{need} ({fitted} is fitted)" if foreign else str(need))
    return missing
