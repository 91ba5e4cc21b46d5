"""Numbers as spreadsheets in any locale write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

Refuse = Callable[[int, str], NoReturn]

_BLANKS = frozenset(["", "-", "--", "—", "n/a", "na", "nan", "null", "none"])
_SIGNS = str.maketrans("−–’", "--'")
_NUMBER = re.compile(
    r"""'?(?P<sign>[+-]?)\ ?
    (?: (?P<grouped>[1-9]\d{0,2}(?P<group>[,.'\ ])\d{3}(?:(?P=group)\d{3})*) (?!(?P=group))(?P<fraction>[.,]\d+)
      | (?P<spaced>[1-9]\d{0,2}(?:['\ ]\d{3})+)
      | (?P<plain>\d+[.,]?\d*|[.,]\d+) )
    (?P<exponent>[eE][+-]?\d+)?
    \ ?(?P<unit>[^\d\ .,'+-]\D*)?""",
    re.VERBOSE | re.ASCII,
)
_PLAIN_CHARACTERS = b"0123456789+-eE.,\n"

# `1.234` and `1,234` are each a thousand and more in some locales. Any other use of the mark is decimal.
_THOUSANDS = {mark: rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$" for mark in ".,"}
_DOUBTFUL = {mark: re.compile(f"^{shape}", re.MULTILINE) for mark, shape in _THOUSANDS.items()}
_DECIMAL = {mark: re.compile(f"^(?!{shape}).*[{mark}]", re.MULTILINE) for mark, shape in _THOUSANDS.items()}


def tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()


def is_blank(cell: str) -> bool:
    return tidy(cell).casefold() in _BLANKS


class Numbers:
    """Reads the numbers of one file, and gathers from all of them which decimal mark it uses."""

    def __init__(self, separator: str, refuse: Refuse) -> None:
        self._usual_mark = {",": ".", "": ".", ";": ","}.get(separator, "")
        self._refuse = refuse
        self._decimal_marks: set[str] = set()
        self._doubts: dict[str, tuple[int, str]] = {}
        self.units_in_cells: list[tuple[int, str]] = []  # a line and the `V` of its `3.3 V`

    def read(self, cells: Sequence[str], lines: Sequence[int], column: str) -> NDArray[np.float64]:
        """Return the cells' numbers, with NaN for a blank."""
        try:
            return self._read_plain(cells, lines)
        except ValueError:
            return self._read_plain(
                [self._plain(*each, column) for each in zip(cells, lines, strict=True)], lines
            )

    def check_decimal_mark(self) -> None:
        """Refuse a number such as `1.234`, unless the rest of the file shows what it means."""
        for mark, (line, cell) in self._doubts.items():
            if (self._decimal_marks or {self._usual_mark}) != {mark}:
                self._refuse(
                    line,
                    f"'{cell}' is ambiguous: '{mark}' may be a decimal mark or a thousands separator. "
                    f"Write it as {cell.replace(mark, '')}, or with a fourth decimal if it is a fraction",
                )

    def _read_plain(self, cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
        distinct = dict.fromkeys(cells, math.nan)
        written = [cell for cell in distinct if cell]
        joined = "\n".join(written)
        if joined.encode().translate(None, _PLAIN_CHARACTERS):
            raise ValueError
        dotted = [cell.replace(",", ".") for cell in written] if "," in joined else written
        distinct.update(zip(written, map(float, dotted), strict=True))
        numbers = np.fromiter(map(distinct.__getitem__, cells), np.float64, len(cells))
        if np.isinf(numbers).any():
            at = int(np.isinf(numbers).argmax())
            self._refuse(lines[at], f"'{cells[at][:40]}' is too large a number")
        for mark in filter(joined.__contains__, ".,"):
            if mark not in self._decimal_marks and _DECIMAL[mark].search(joined):
                self._decimal_marks.add(mark)
            if mark not in self._doubts and (doubt := _DOUBTFUL[mark].search(joined)):
                at = next(at for at, cell in enumerate(cells) if doubt[0] == cell.strip())
                self._doubts[mark] = (lines[at], doubt[0])
        return numbers

    def _plain(self, cell: str, line: int, column: str) -> str:
        if is_blank(cell):
            return ""
        number = _NUMBER.fullmatch(tidy(cell))
        if not number:
            hint = (
                ". Open the workbook and save it, to calculate its formulas" if cell.startswith("=") else ""
            )
            self._refuse(line, f"{column} '{cell.strip()[:40]}' is not a number{hint}")
        if number["unit"]:
            self.units_in_cells.append((line, number["unit"]))
        digits = number["plain"] or re.sub(r"\D", "", number["grouped"] or number["spaced"])
        return "".join([number["sign"], digits, number["fraction"] or "", number["exponent"] or ""])
