"""What a run leaves behind. The store keeps these records and the reports show them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from uuid import uuid4

from hil.basics.units import format_measured, with_unit
from hil.datasheet.rows import Limits, Row
from reports.suspects import is_far_from_typical
from reports.verdicts import Severity


class Verdict(StrEnum):
    """What a result says of its row.

    Attributes:
        PASS: It is inside the limits by at least U.
        MARGINAL: It is within U of a limit. That never counts as a pass.
        FAIL: It is outside by more than U, or the part did not do what the row needs.
        INFO: It was measured, but not judged.
        SKIPPED: This bench, board or corner cannot measure it.
        ERROR: The bench or the procedure failed. That says nothing about the part.
    """

    PASS = "pass"
    MARGINAL = "marginal"
    FAIL = "fail"
    INFO = "info"
    SKIPPED = "skipped"
    ERROR = "error"

    @property
    def severity(self) -> Severity:
        """The verdict of several results is the one of theirs for which this is greatest."""
        return Severity[self.name]


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return uuid4().hex


@dataclass(frozen=True)
class Series:
    """One line or set of points in a `Plot`.

    Attributes:
        label: Its name in the legend.
        x: The horizontal values, in the plot's SI unit.
        y: The vertical values, in the plot's SI unit.
        points: Whether to draw markers, and not a line.
    """

    label: str
    x: list[float]
    y: list[float]
    points: bool = False


@dataclass(frozen=True)
class Plot:
    """The trace or sweep behind a value. Keep it to a few thousand points, since it is stored.

    Attributes:
        title: Its heading.
        x_label: The name of the horizontal axis.
        x_unit: Its SI unit, with no prefix. The report chooses one.
        y_label: The name of the vertical axis.
        y_unit: Its SI unit, with no prefix.
        series: What is drawn.
    """

    title: str
    x_label: str
    x_unit: str
    y_label: str
    y_unit: str
    series: list[Series]


@dataclass(frozen=True)
class Result:
    """One row at one corner.

    Attributes:
        row: The datasheet's row.
        verdict: What it comes to.
        limits: Those that it was judged by, in the row's unit.
        value: In the row's unit. None where nothing gave a number: a check, a skip, an error or a dead part.
        uncertainty: U (k = 2), in the row's unit.
        reason: Why it did not pass, or which of the row's points this is.
        temperature: The corner's, in degrees Celsius.
        actual_temperature: As a chamber or an operator read it. None if nobody did.
        supply: In volts. None where the row sweeps the supply.
        repeat: Its number among the repeats, from 1.
        seconds: How long it took on the bench's clock, so modelled on the emulator.
        is_unjudged: Whether it was taken outside its row's conditions.
    """

    row: Row
    verdict: Verdict
    limits: Limits = field(default_factory=Limits)
    value: float | None = None
    uncertainty: float | None = None
    reason: str = ""
    method: str = ""
    headline: bool = False
    temperature: float | None = None
    actual_temperature: float | None = None
    supply: float | None = None
    repeat: int = 1
    plots: tuple[Plot, ...] = ()
    seconds: float = 0.0
    measured_at: datetime = field(default_factory=now)
    is_unjudged: bool = False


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


def is_suspect(result: Result) -> bool:
    """Return whether a typical row, measured in its conditions, is far from typical. Its verdict stays `info`."""
    value, typical = result.value, result.limits.nominal
    if result.verdict is not Verdict.INFO or result.is_unjudged or value is None or typical is None:
        return False
    return bool(is_far_from_typical(value, result.uncertainty or 0.0, typical, result.row.unit == "%"))


def describe(result: Result) -> str:
    """Return one line on a result, such as `run_frequency 70.12 kHz ± 0.08 is above max 69 kHz`."""
    if result.value is None:
        return f"{result.row.id}: {result.reason}"
    if result.verdict in (Verdict.FAIL, Verdict.MARGINAL):
        return f"{result.row.id} {result.reason}"
    measured = f"{result.row.id} {format_measured(result.value, result.uncertainty or 0.0, result.row.unit)}"
    if is_suspect(result):
        return (
            f"{measured} is far from the typical {with_unit(f'{result.limits.nominal:g}', result.row.unit)}"
        )
    return measured
