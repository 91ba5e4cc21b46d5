"""What a run leaves behind. The store keeps these records and the reports show them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from uuid import uuid4

from hil.rows import Limits, Row
from hil.units import format_measured

NOT_JUDGED = "not judged: "  # begins the reason of such a result; the reports look for it too


class Verdict(StrEnum):
    PASS = "pass"
    MARGINAL = "marginal"
    FAIL = "fail"
    INFO = "info"
    SKIPPED = "skipped"
    ERROR = "error"


def now() -> datetime:
    return datetime.now(UTC)


def software() -> str:
    from importlib.metadata import version  # which is slow to import

    return f"lx16xx-hil {version('lx16xx-hil')}"


def new_id() -> str:
    return uuid4().hex


@dataclass(frozen=True)
class Series:
    label: str
    x: list[float]
    y: list[float]
    points: bool = False  # draw markers, not a line


@dataclass(frozen=True)
class Plot:
    """The trace or sweep behind a value, in SI units, thinned to a few thousand points."""

    title: str
    x_label: str
    x_unit: str
    y_label: str
    y_unit: str
    series: list[Series]


@dataclass(frozen=True)
class Result:
    """One row at one corner. Numbers are in the row's unit."""

    row: Row
    verdict: Verdict
    limits: Limits = field(default_factory=Limits)  # those it was judged by
    value: float | None = None  # None where nothing gave a number: checks, skips, errors, a dead part
    uncertainty: float | None = None  # expanded, k = 2
    reason: str = ""
    method: str = ""
    headline: bool = False
    temperature: float | None = None  # the corner (C)
    actual_temperature: float | None = None  # as a chamber or an operator read it; None if nobody did
    supply: float | None = None  # None where the row sweeps the supply
    repeat: int = 1
    plots: tuple[Plot, ...] = ()
    seconds: float = 0.0  # on the bench's clock, so modelled on the emulator
    measured_at: datetime = field(default_factory=now)


@dataclass(frozen=True)
class InstrumentRecord:
    name: str
    model: str
    identity: str
    address: str
    calibration_due: str = ""


@dataclass
class Run:
    """One unit on one bench, over all its corners. A retest is another run."""

    part: str  # the plan's name, such as LX1689
    emulated: bool
    order_code: str = ""  # such as LX1689IPW or LXMG1621-02, where one was given
    serial: str = ""
    lot: str = ""
    operator: str = ""
    mode: str = "run"  # run, pytest or station
    host: str = ""
    software: str = ""
    bench: str = ""  # the bench's name
    bench_file: str = ""  # its text
    instruments: tuple[InstrumentRecord, ...] = ()
    batch: str = field(default_factory=new_id)  # shared by the runs that one command made
    settings: dict[str, str] = field(default_factory=dict)  # what was asked for, such as a seed or a flow
    id: str = field(default_factory=new_id)
    started: datetime = field(default_factory=now)
    finished: datetime | None = None
    status: str = "running"  # running, complete or interrupted; a killed run stays running
    seconds: float = 0.0
    outcome: str = ""  # at a station: GO, NO-GO or ERROR
    bin: int | None = None
    bin_name: str = ""


def is_unjudged(result: Result) -> bool:
    """Return whether it was taken outside its row's conditions."""
    return result.reason.startswith(NOT_JUDGED)


def describe(result: Result) -> str:
    """Return one line on a result, such as `run_frequency 70.12 kHz ± 0.08 is above max 69 kHz`."""
    if result.value is None:
        return f"{result.row.id}: {result.reason}"
    if result.verdict in (Verdict.FAIL, Verdict.MARGINAL):
        return f"{result.row.id} {result.reason}"
    return f"{result.row.id} {format_measured(result.value, result.uncertainty or 0.0, result.row.unit)}"
