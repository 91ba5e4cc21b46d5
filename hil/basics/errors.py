"""What can go wrong, sorted by who is at fault: the caller, the bench or the part."""

from collections.abc import Iterable
from difflib import get_close_matches


class HilError(Exception):
    """An error whose message is complete without a traceback."""


class UsageError(HilError):
    """A wrong call or file. The command line exits 2."""


class BenchError(HilError):
    """The bench failed, which says nothing about the part. The command line exits 3."""


class SafetyError(BenchError):
    """A stimulus was refused before it was sent."""


class PartFailure(HilError):
    """The part did not do what the row needs. The row fails."""


class Unmeasurable(HilError):
    """This bench, board or corner cannot measure the row. The row is skipped."""


def nearest(name: str, valid: Iterable[str]) -> str:
    """Return a sentence that names the valid name closest to a mistyped one."""
    by_folded = {_folded(each): each for each in valid}
    closest = get_close_matches(_folded(name), by_folded, n=1, cutoff=0.0)
    return f"The nearest valid name is '{by_folded[closest[0]]}'." if closest else "There is none to choose."


def _folded(name: str) -> str:
    return name.casefold().replace("_", "").replace("-", "")
