"""Finds the twin of an instrument model."""

import importlib
import pkgutil
from functools import cache
from importlib.metadata import entry_points

import hil.emulator.twins
from hil.bench.file import InstrumentEntry
from hil.emulator.twin import Twin

USUAL_MODELS = {
    "scope": "DS1054Z",
    "supply": "DP832",
    "generator": "33512B",
    "meter": "34461A",
    "smu": "2400",
    "switch": "34970A",
    "chamber": "F4T",
}


@cache
def twins() -> dict[str, type[Twin]]:
    """Return the twin of each model: ours, and those in the entry point group `hil.twins`."""
    modules = [
        importlib.import_module(f"hil.emulator.twins.{listed.name}")
        for listed in pkgutil.iter_modules(hil.emulator.twins.__path__)
    ]
    found = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    found += [point.load() for point in entry_points(group="hil.twins")]
    return {model: each for each in found if issubclass(each, Twin) for model in vars(each).get("models", ())}


def model_of(entry: InstrumentEntry) -> str:
    return entry.model or USUAL_MODELS[entry.role]
