"""Keeps every module path of the first release importable, with a warning that names the new place.

These paths were never in docs/interface.txt, but a plan could do little without them.
"""

import importlib
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType


class MovedWarning(DeprecationWarning):
    """A module or a name was imported from where it used to be."""


class Moved:
    """Where an old module's names are now: in `home`, but for those that are given as `name` or `module:name`."""

    def __init__(self, home: str, **names: str) -> None:
        self.home = home
        self.names = names


# A module that still exists is here for the names that have left it.
MOVED = {
    "hil.attempt": Moved("hil.runner.attempt"),
    "hil.batch": Moved("hil.runner.batch"),
    "hil.batch.campaign": Moved("hil.runner.batch.campaign"),
    "hil.batch.climate": Moved("hil.runner.batch.climate"),
    "hil.batch.corner_options": Moved("hil.runner.batch.corner_options"),
    "hil.batch.digest": Moved("hil.runner.batch.digest"),
    "hil.batch.job": Moved("hil.runner.batch.job"),
    "hil.batch.resume": Moved("hil.runner.batch.resume"),
    "hil.batch.schedule": Moved("hil.runner.batch.schedule"),
    "hil.batch.stepper": Moved("hil.runner.batch.stepper"),
    "hil.bench.driven": Moved("hil.bench.power", DrivenPins="hil.bench.board:Board"),
    "hil.bench.hands": Moved(
        "hil.bench.emulated_operator",
        RemoteHands="EmulatedOperatorClient",
        HandsServer="EmulatedOperatorServer",
    ),
    "hil.bench.lending": Moved("hil.bench.transport"),
    "hil.bench.loading": Moved(
        "hil.bench.loading",
        load_bench="hil.plan.benches:load_bench",
        builtin_benches="hil.plan.benches:builtin_benches",
    ),
    "hil.bench.writing": Moved("hil.bench.writing", bench_template="hil.plan.bench_template:bench_template"),
    "hil.board": Moved("hil.bench.board", DrivenPins="Board"),
    "hil.captures": Moved("hil.files.captures"),
    "hil.captures.files": Moved("hil.files.captures.files", Channel="CapturedChannel"),
    "hil.captures.layouts": Moved("hil.files.captures.layouts"),
    "hil.captures.plot": Moved("hil.files.captures.plot"),
    "hil.checking": Moved("hil.runner.checking"),
    "hil.checking.findings": Moved("hil.runner.checking.findings", Severity="Status"),
    "hil.checking.powered": Moved("hil.runner.checking.powered"),
    "hil.checking.unpowered": Moved("hil.runner.checking.unpowered"),
    "hil.columns": Moved("hil.files.columns"),
    "hil.corners": Moved("hil.plan.corners"),
    "hil.drafts": Moved("reports.files", replacing="atomic_write_text"),
    "hil.emulation": Moved("hil.runner.emulation"),
    "hil.emulator.intruder": Moved("hil.emulator.foreign"),
    "hil.emulator.inverter": Moved(
        "testplans.common.model.inverter",
        Gen3Inverter="testplans.gen3.model.inverter:Gen3Inverter",
        RangeMaxInverter="testplans.rangemax.model.inverter:RangeMaxInverter",
    ),
    "hil.emulator.lamp": Moved("testplans.common.model.lamp"),
    "hil.emulator.node": Moved("hil.emulator.pin", Node="hil.emulator:Pin"),
    "hil.emulator.parts": Moved("testplans"),
    "hil.emulator.parts.blocks": Moved("testplans.common.model.blocks", Comparator="hil.emulator:Comparator"),
    "hil.emulator.parts.gen3": Moved("testplans.gen3.model.core", Gen3="Gen3Model"),
    "hil.emulator.parts.gen3_notes": Moved("testplans.gen3.model.defects"),
    "hil.emulator.parts.gen3_sequencer": Moved("testplans.gen3.model.sequencer"),
    "hil.emulator.parts.lx1686": Moved("testplans.lx1686.model.part", Lx1686="Lx1686Model"),
    "hil.emulator.parts.lx1686_figures": Moved("testplans.lx1686.model.parameters"),
    "hil.emulator.parts.lx1686_pll": Moved("testplans.lx1686.model.pll"),
    "hil.emulator.parts.lx1688": Moved("testplans.lx1688.model.part", Lx1688="Lx1688Model"),
    "hil.emulator.parts.lx1688_figures": Moved("testplans.lx1688.model.parameters"),
    "hil.emulator.parts.lx1689": Moved("testplans.lx1689.model.part", Lx1689="Lx1689Model"),
    "hil.emulator.parts.lx1689_figures": Moved("testplans.lx1689.model.parameters"),
    "hil.emulator.parts.lx1691": Moved("testplans.lx1691.model.part", Lx1691="Lx1691Model"),
    "hil.emulator.parts.lx1691_figures": Moved("testplans.lx1691.model.parameters"),
    "hil.emulator.parts.lxmg1621": Moved("testplans.lxmg1621.model.part", Lxmg1621="Lxmg1621Model"),
    "hil.emulator.parts.lxmg1621_figures": Moved("testplans.lxmg1621.model.parameters"),
    "hil.emulator.parts.rangemax": Moved("testplans.rangemax.model.core", RangeMax="RangeMaxModel"),
    "hil.emulator.parts.rangemax_blocks": Moved("testplans.rangemax.model.analog"),
    "hil.emulator.signals": Moved("hil.emulator.signals", Ramp="testplans.lx1686.model.ramp:Ramp"),
    "hil.emulator.timing": Moved(
        "hil.emulator.timing",
        Sawtooth="testplans.gen3.model.sawtooth:Sawtooth",
        Gliding="testplans.rangemax.model.gliding:Gliding",
        phase_of="testplans.rangemax.model.gliding:phase_of",
    ),
    "hil.errors": Moved("hil.basics.errors"),
    "hil.interrupts": Moved("hil.basics.interrupts"),
    "hil.limits_file": Moved("hil.plan.limits_file"),
    "hil.listing": Moved("hil.plan.listing"),
    "hil.loading": Moved("hil.plan.loading"),
    "hil.locks": Moved("hil.basics.locks"),
    "hil.methods.delays": Moved("testplans.rangemax.propagation"),
    "hil.methods.edges": Moved(
        "hil.methods.edges",
        slope="testplans.common.slew:slope",
        drive_current="testplans.common.slew:drive_current",
        drive_current_near_rail="testplans.common.slew:drive_current_near_rail",
    ),
    "hil.methods.evidence": Moved(
        "hil.methods.plots", frequency_plot="testplans.common.plots:frequency_plot"
    ),
    "hil.methods.lamp": Moved("testplans.common.lamp"),
    "hil.methods.levels": Moved("testplans.lx1688.levels"),
    "hil.methods.looks": Moved("hil.methods.retries", look="escalate_range_error"),
    "hil.methods.null": Moved("testplans.common.amplifier"),
    "hil.methods.rise_time": Moved("hil.methods.edges"),
    "hil.needs": Moved(
        "hil.bench.needs", Drive="SourceNeed", Watch="MeasureNeed", Fit="ComponentNeed", Socket="SocketNeed"
    ),
    "hil.plan": Moved("hil.plan.plan"),
    "hil.quick": Moved("hil.plan.quick"),
    "hil.ratings": Moved("hil.datasheet.ratings"),
    "hil.readings": Moved(
        "hil.datasheet.readings",
        within="hil.basics.uncertain:within",
        over_marked="testplans.common.components:over_marked",
    ),
    "hil.recording": Moved("hil.runner.recording"),
    "hil.recording.benches": Moved("hil.runner.recording.taping"),
    "hil.recording.folder": Moved("hil.runner.recording.folder"),
    "hil.recording.runs": Moved("hil.runner.batch.replay"),
    "hil.recording.tape": Moved("hil.runner.recording.tape"),
    "hil.results": Moved(
        "hil.datasheet.results",
        software="hil.basics.version:software",
        NOT_JUDGED="reports.verdicts:UNJUDGED_MARK",
    ),
    "hil.results_folder": Moved("hil.runner.results_folder"),
    "hil.rows": Moved("hil.datasheet.rows"),
    "hil.runner": Moved("hil.runner.runner"),
    "hil.session": Moved("hil.runner.session"),
    "hil.sheets": Moved("hil.files.sheets"),
    "hil.sheets.grids": Moved("hil.files.sheets.grids"),
    "hil.sheets.numbers": Moved("hil.files.sheets.numbers"),
    "hil.sheets.plain": Moved("hil.files.sheets.plain"),
    "hil.sheets.sheet": Moved("hil.files.sheets.sheet"),
    "hil.sheets.units": Moved("hil.files.sheets.units"),
    "hil.sources": Moved("hil.results.sources"),
    "hil.sources.load": Moved("hil.results.sources.load"),
    "hil.sources.merge": Moved("hil.results.sources.merge"),
    "hil.sources.results_file": Moved("hil.results.sources.results_file"),
    "hil.sources.source": Moved("hil.results.sources.source", Source="ResultsSource"),
    "hil.sources.stored": Moved("hil.results.sources.stored"),
    "hil.station.flow": Moved("hil.station.flow", Step="FlowStep"),
    "hil.station.sharing": Moved("hil.station.flow_runner"),
    "hil.store": Moved("hil.results.store"),
    "hil.store.database": Moved("hil.results.store.database"),
    "hil.store.postgres": Moved("hil.results.store.postgres", Server="PostgresServer"),
    "hil.store.push": Moved("hil.results.store.push"),
    "hil.store.records": Moved("hil.results.store.records"),
    "hil.store.results_csv": Moved("hil.results.store.results_csv"),
    "hil.store.schema": Moved("hil.results.store.schema"),
    "hil.store.store": Moved("hil.results.store.store"),
    "hil.table": Moved("hil.plan.table"),
    "hil.text": Moved("hil.files.text"),
    "hil.tomlfile": Moved("hil.files.tomlfile"),
    "hil.units": Moved("hil.basics.units"),
    "hil.user_code": Moved("hil.files.user_code"),
    "hil.verdicts": Moved(
        "hil.datasheet.verdicts",
        crossable="effective_limits",
        COVERAGE_FACTOR="hil.basics.uncertain:COVERAGE_FACTOR",
    ),
    "hil.waveform": Moved(
        "hil.waveform",
        sweeps="testplans.gen3.sweeps:find_sweeps",
        pulses_per_step="testplans.gen3.sweeps:step_length",
        Sweeps="testplans.gen3.sweeps:Sweeps",
        Sampled="hil.waveform.record:Sampled",
        envelope="hil.waveform.thinning:envelope",
        frequency_profile="testplans.common.plots:frequency_profile",
    ),
    "hil.waveform.strike": Moved(
        "testplans.gen3.sweeps", sweeps="find_sweeps", pulses_per_step="step_length"
    ),
}


def _moved_name(old: str, name: str) -> object:
    """The `__getattr__` of an old module."""
    moved = MOVED[old]
    if name == "__all__" and moved.home != old:  # for `import *`
        own = vars(importlib.import_module(moved.home))
        return [*(each for each in own if not each.startswith("_")), *moved.names]
    module, _, new_name = moved.names.get(name, name).rpartition(":")
    module = module or moved.home
    is_gone = name.startswith("__") or (module, new_name) == (old, name)
    if is_gone or not hasattr(importlib.import_module(module), new_name):
        raise AttributeError(f"module '{old}' has no attribute '{name}'")
    if name in moved.names or sys.modules[old].__dict__.get("__file__"):  # or else the import has said it all
        warnings.warn(f"{old}.{name} has moved to {module}.{new_name}", MovedWarning, stacklevel=2)
    return getattr(sys.modules[module], new_name)


class _Importer:
    """Gives each module of the table its `__getattr__`, and makes an empty one where the file is gone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:  # a folder that holds nothing but old bytecode has no origin
            spec.loader = _ExistingModuleLoader(name, spec.origin)
            return spec
        is_package = any(other.startswith(f"{name}.") for other in MOVED)
        return ModuleSpec(name, _GoneModuleLoader(), is_package=is_package)


class _ExistingModuleLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_name, self.name)


class _GoneModuleLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        warnings.warn(f"{old} has moved to {MOVED[old].home}", MovedWarning, stacklevel=2)
        vars(module)["__getattr__"] = partial(_moved_name, old)


def install() -> None:
    sys.meta_path.insert(0, _Importer())
