"""The falling threshold of an input with hysteresis, on a generator.

A generator's output dips to 0 V as its attenuator switches. If that happens between the two thresholds, no DC step
gets below it without tripping the input. So each level is reached by the falling edge of a single pulse.
"""

from collections.abc import Callable
from dataclasses import replace

from hil import Board, Uncertain, Wave, within
from hil.methods import Search, bisect

_RATE = 5.0  # hertz
_DUTY = 0.002  # 0.4 ms, which any input follows; the wave's average is then its low level, within 0.2 % of its height
HEADROOM = 1.2  # the pulse's top over the rising threshold. A generator's error grows with it.
_LEAST_HEIGHT = 0.02  # volts, of the pulse


def falling_threshold(
    board: Board,
    pin: str,
    what: str,
    rising: float,
    resolution: float,
    has_fallen: Callable[[], bool],
    draws: float,
    rearm: Callable[[], object] = tuple,
) -> Uncertain:
    """Find the highest level to which a pulse from above the `rising` threshold must fall for `has_fallen`.

    `draws` is the most amps that the pin takes, and `rearm` undoes what a fall has done besides.
    """
    top = min(HEADROOM * rising, board.supply)
    pulse = Wave("pulse", _RATE, 0.0, top, _DUTY, cycles=1)

    def flips(level: float) -> bool:
        board.set_wave(pin, replace(pulse, low=level))
        board.fire(pin)
        board.wait(1 / _RATE)
        return has_fallen()

    stays, fallen = bisect(board, Search(what, top - _LEAST_HEIGHT, 0.0, resolution, flips, rearm), pin)
    board.set_wave(pin, replace(pulse, low=stays))
    half_step = (stays - fallen) / 2
    return board.volts(pin, draws=draws) - within(half_step, half_step)
