"""Hardware-in-the-loop bench tests. docs/interface.txt lists what is public, here and in the other packages.

Names are imported when first used, so that `hil --help` and other projects' pytest runs stay quick.
"""

import importlib
import logging
from typing import TYPE_CHECKING

from hil.basics import moved

if TYPE_CHECKING:
    from hil.basics.errors import BenchError as BenchError
    from hil.basics.errors import PartFailure as PartFailure
    from hil.basics.errors import Unmeasurable as Unmeasurable
    from hil.basics.errors import UsageError as UsageError
    from hil.basics.uncertain import Uncertain as Uncertain
    from hil.basics.uncertain import with_deviation as with_deviation
    from hil.basics.uncertain import within as within
    from hil.bench.board import Board as Board
    from hil.bench.needs import Need as Need
    from hil.bench.needs import capacitor as capacitor
    from hil.bench.needs import current as current
    from hil.bench.needs import drive as drive
    from hil.bench.needs import floating as floating
    from hil.bench.needs import high as high
    from hil.bench.needs import low as low
    from hil.bench.needs import open_lamp as open_lamp
    from hil.bench.needs import optional as optional
    from hil.bench.needs import power as power
    from hil.bench.needs import probe as probe
    from hil.bench.needs import resistor as resistor
    from hil.bench.needs import volts as volts
    from hil.bench.needs import wave as wave
    from hil.bench.power import Power as Power
    from hil.bench.records import Edge as Edge
    from hil.bench.records import Record as Record
    from hil.datasheet.ratings import Rating as Rating
    from hil.datasheet.ratings import above as above
    from hil.datasheet.readings import Check as Check
    from hil.datasheet.readings import Outcome as Outcome
    from hil.datasheet.readings import Reading as Reading
    from hil.datasheet.readings import magnitude as magnitude
    from hil.datasheet.results import Plot as Plot
    from hil.datasheet.results import Result as Result
    from hil.datasheet.results import Series as Series
    from hil.datasheet.results import Verdict as Verdict
    from hil.plan.plan import SWEPT as SWEPT
    from hil.plan.plan import Grade as Grade
    from hil.plan.plan import Plan as Plan
    from hil.plan.quick import QuickChecks as QuickChecks
    from hil.plan.quick import Window as Window
    from hil.plan.quick import set_inside as set_inside
    from hil.pytest_plugin.bench import require_pass as require_pass
    from hil.results.sources import load_results as load_results
    from instruments.roles import Wave as Wave

logging.getLogger(__name__).addHandler(logging.NullHandler())
moved.install()

_PUBLIC = {
    "hil.basics.errors": "BenchError PartFailure Unmeasurable UsageError",
    "hil.basics.uncertain": "Uncertain with_deviation within",
    "hil.bench.board": "Board",
    "hil.bench.needs": (
        "Need capacitor current drive floating high low open_lamp optional power probe resistor volts wave"
    ),
    "hil.bench.power": "Power",
    "hil.bench.records": "Edge Record",
    "hil.datasheet.ratings": "Rating above",
    "hil.datasheet.readings": "Check Outcome Reading magnitude",
    "hil.datasheet.results": "Plot Result Series Verdict",
    "hil.plan.plan": "SWEPT Grade Plan",
    "hil.plan.quick": "QuickChecks Window set_inside",
    "hil.pytest_plugin.bench": "require_pass",
    "hil.results.sources": "load_results",
    "instruments.roles": "Wave",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if f"hil.{name}" in moved.MOVED:  # `import hil` and a public name used to bring these in
            return importlib.import_module(f"hil.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'hil' has no attribute '{name}'")
        return getattr(importlib.import_module(_HOMES[name]), name)
