"""Hardware-in-the-loop bench tests. docs/interface.txt lists what is public, here and in the other packages.

Names are imported when first used, so that `hil --help` and other projects' pytest runs stay quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hil.bench.records import Edge as Edge
    from hil.bench.records import Record as Record
    from hil.board import Board as Board
    from hil.board import Power as Power
    from hil.errors import BenchError as BenchError
    from hil.errors import PartFailure as PartFailure
    from hil.errors import Unmeasurable as Unmeasurable
    from hil.errors import UsageError as UsageError
    from hil.needs import Need as Need
    from hil.needs import capacitor as capacitor
    from hil.needs import current as current
    from hil.needs import drive as drive
    from hil.needs import floating as floating
    from hil.needs import high as high
    from hil.needs import low as low
    from hil.needs import open_lamp as open_lamp
    from hil.needs import optional as optional
    from hil.needs import power as power
    from hil.needs import probe as probe
    from hil.needs import resistor as resistor
    from hil.needs import volts as volts
    from hil.needs import wave as wave
    from hil.plan import SWEPT as SWEPT
    from hil.plan import Grade as Grade
    from hil.plan import Plan as Plan
    from hil.pytest_plugin.bench import require_pass as require_pass
    from hil.quick import QuickChecks as QuickChecks
    from hil.quick import set_inside as set_inside
    from hil.ratings import Rating as Rating
    from hil.ratings import above as above
    from hil.readings import Check as Check
    from hil.readings import Outcome as Outcome
    from hil.readings import Reading as Reading
    from hil.readings import Uncertain as Uncertain
    from hil.readings import within as within
    from hil.results import Result as Result
    from hil.results import Verdict as Verdict
    from hil.sources import load_results as load_results
    from instruments.roles import Wave as Wave

_PUBLIC = {
    "hil.board": "Board Power",
    "hil.errors": "BenchError PartFailure Unmeasurable UsageError",
    "hil.needs": "Need capacitor current drive floating high low open_lamp optional power probe resistor volts wave",
    "hil.plan": "SWEPT Grade Plan",
    "hil.pytest_plugin.bench": "require_pass",
    "hil.results": "Result Verdict",
    "hil.quick": "QuickChecks set_inside",
    "hil.ratings": "Rating above",
    "hil.readings": "Check Outcome Reading Uncertain within",
    "hil.bench.records": "Edge Record",
    "hil.sources": "load_results",
    "instruments.roles": "Wave",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hil' has no attribute '{name}'")
        return getattr(importlib.import_module(_HOMES[name]), name)
