"""Functional checks: each mode of the dimming table, and what the loss of its clock does."""

import logging

from hil import Check, Need, Outcome, Plan, Wave, drive, high, methods, probe, volts, wave
from testplans.common.bursts import bursts_with
from testplans.common.controller import OUTPUT_PROBES
from testplans.gen3.board import G, Gen3
from testplans.gen3.dimmer import polarity, run_at

_log = logging.getLogger(__name__)

CLOCK = Wave("pulse", 100e3, 0.0, 3.0)
_NEAREST_DIVIDER = 0.35  # the internal rate is only typical, but must not be that of another divider
_SHARES = (0.25, 0.75)  # of BRITE_IN's range
_DIM = 0.1  # of that range, where a burst takes up about a sixth of its period or less
_CLOCK_STOPS = 6  # so all of these fall within a burst once in 50,000 times


def _level(board: Gen3, share: float) -> float:
    lowest, highest = board.brightness_range
    return lowest + share * (highest - lowest)


def _follow_brightness(board: Gen3, rate: float, rate_tolerance: float, is_conventional: bool) -> list[Check]:
    checks = []
    for share in _SHARES:
        board.set("BRITE_IN", _level(board, share))
        checks.append(bursts_with(board, rate, share if is_conventional else 1 - share, 0.15, rate_tolerance))
    return checks


def run_from_clock(board: Gen3, share: float = _DIM) -> None:
    board.power_up()
    board.set_wave(board.clock_pin, CLOCK)
    run_at(board, _level(board, share))


def lose_clock(board: Gen3) -> Check:
    """Stop the clock. If AOUT stops, put the lamp out as a real one would go, and wait for that to be noticed.

    A part with no clock detector only halts. If that is within a burst it runs on, so the clock is stopped anew.
    """
    for attempt in range(_CLOCK_STOPS):
        if attempt:
            _log.info("AOUT runs on without its clock, perhaps halted within a burst")
            board.set_wave(board.clock_pin, CLOCK)
            board.wait(attempt / _CLOCK_STOPS * board.external_divider / CLOCK.frequency)
        board.set(board.clock_pin, CLOCK.high)
        stopped = board.stays_low(after=2 * board.check_time, watch=0.05, when="with the clock stopped")
        if stopped.passed:
            board.remove_lamp()
            board.wait(2 * board.check_time)
            break
    return stopped


def add_dimming_modes(plan: Plan[G]) -> None:
    board = plan.board
    common: list[Need] = [*board.lamp, drive("BRITE_IN"), probe("AOUT")]

    def add(name: str, is_conventional: bool) -> None:
        direction = "rises" if is_conventional else "falls"
        needs = [*common, polarity(board, is_conventional)]

        @plan.checks(
            f"dimming_analog_{name}",
            f"Analog dimming, {name}: the current reference {direction} with BRITE_IN",
            needs=[*needs, *board.analog, volts("BRITE_OUT")],
        )
        def analog(board: G) -> Outcome:
            """BRITE_OUT at least doubles from a quarter to three quarters of brightness, and AOUT does not burst."""
            run_at(board, _level(board, 0.5))
            readings = []
            for share in _SHARES if is_conventional else reversed(_SHARES):
                board.set("BRITE_IN", _level(board, share))
                readings.append(board.volts("BRITE_OUT").nominal_value)
            rate, _ = methods.bursts(board, "AOUT", board.near_frequency, board.burst_rate)
            dim, bright = readings
            return [
                Check(bright > 2 * dim, f"BRITE_OUT is {dim:.2f} V when dim and {bright:.2f} V when bright"),
                Check(
                    rate is None, f"AOUT {'runs without a gap' if rate is None else 'bursts'} in analog mode"
                ),
            ]

        @plan.checks(
            f"dimming_internal_{name}",
            f"Digital dimming from the internal clock, {name}: the burst duty {direction} with BRITE_IN",
            needs=[*needs, *board.digital],
        )
        def internal(board: G) -> Outcome:
            """At a quarter and three quarters of BRITE_IN's range: the duty within 15 points, the rate within 35 %."""
            run_at(board, _level(board, 0.5))
            return _follow_brightness(board, board.burst_rate, _NEAREST_DIVIDER, is_conventional)

    add("conventional", True)
    add("reverse", False)
    add_external_dimming(
        plan,
        "dimming_external",
        "Digital dimming from an external clock, divided down",
        board.external_divider,
    )

    @plan.checks(
        "clock_loss_shuts_down",
        "Losing the external dimming clock shuts the outputs down",
        needs=[*external(board), *OUTPUT_PROBES],
    )
    def clock_loss(board: G) -> list[Check]:
        """The clock is stopped, and the lamp signal once the outputs are low. They must stay low when both return."""
        run_from_clock(board)
        methods.edges_of(board.capture("AOUT", 0.02, 1e-6))
        stopped = lose_clock(board)
        # A part that has merely halted between two bursts is low as well, but goes on with its clock.
        board.offer_lamp()
        board.set_wave(board.clock_pin, CLOCK)
        return [stopped, board.stays_low(after=0.0, watch=0.05, when="when the clock returns")]


def external(board: type[Gen3]) -> list[Need]:
    """Return what dimming from an external clock needs."""
    clocked = (high("DIM_MODE", ceiling=3.0), wave(board.clock_pin))
    return [*board.lamp, *board.digital, *clocked, drive("BRITE_IN"), drive("ENABLE"), probe("AOUT")]


def add_external_dimming(plan: Plan[G], name: str, promise: str, divider: int, *needs: Need) -> None:
    @plan.checks(name, promise, needs=[*external(plan.board), *needs])
    def from_clock(board: G) -> Outcome:
        """With a 100 kHz clock, at two levels of BRITE_IN: the duty within 15 points, the rate within 2 %."""
        run_from_clock(board, 0.5)
        return _follow_brightness(board, CLOCK.frequency / divider, 0.02, True)
