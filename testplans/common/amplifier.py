"""The input level at which a transconductance amplifier's output current changes sign. An SMU holds the output."""

from dataclasses import dataclass

from hil import Board, PartFailure, Uncertain

MID_RAIL = 1.25  # where the SMU holds the output while it reads the current


@dataclass(frozen=True)
class Amplifier:
    sense: str  # the input that a source drives
    output: str
    sign: int = -1  # 1 if that is the non-inverting input, above whose null the output sources

    def amps(self, board: Board, level: float) -> Uncertain:
        board.set(self.sense, level)
        return board.amps(self.output)

    def across(
        self, board: Board, centre: float, step: float
    ) -> tuple[Uncertain, Uncertain, Uncertain, Uncertain]:
        """Return the output current and the true input level a step below `centre`, then a step above."""
        below = self.amps(board, centre - step), board.volts(self.sense)
        return *below, self.amps(board, centre + step), board.volts(self.sense)

    def null(self, board: Board, highest: float, step: float) -> Uncertain:
        """Search from 0 V to `highest`. The amplifier must be linear for one and a half of `step` from its null."""
        board.set(self.output, MID_RAIL)
        below, above = 0.0, highest
        while above - below > step:
            middle = (below + above) / 2
            is_above = self.sign * self.amps(board, middle).nominal_value < 0
            below, above = (below, middle) if is_above else (middle, above)
        # A whole step to either side, since noise decides the sign of a reading at the null itself.
        i0, v0, i1, v1 = self.across(board, (below + above) / 2, step)
        if not self.sign * i0.nominal_value > 0 > self.sign * i1.nominal_value:
            raise PartFailure(f"no level from 0 to {highest:g} V on {self.sense} balances {self.output}")
        return v0 + (v1 - v0) * i0 / (i0 - i1)

    def transconductance(self, board: Board, null: Uncertain, step: float) -> Uncertain:
        i0, v0, i1, v1 = self.across(board, null.nominal_value, step)
        return self.sign * (i0 - i1) / (v1 - v0)
