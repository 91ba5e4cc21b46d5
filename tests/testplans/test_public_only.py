"""Our plans, models and examples use only what docs/interface.txt gives to everybody."""

import ast
import re
from pathlib import Path

import pytest

import hil
from hil import emulator, waveform
from tests.docs.interface import members, promised_arguments, promises

ROOT = Path(__file__).parents[2]
SOURCES = [*(ROOT / "testplans").rglob("*.py"), *(ROOT / "examples").rglob("*.py")]
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}
PATHS = {re.match(r"[\w.$]+", each)[0] for each in promises()}
PATHS |= {path.rsplit(".", depth)[0] for path in PATHS for depth in (1, 2)}
PACKAGES = {"hil.methods", "hil.waveform", "hil.emulator", "hil.emulator.laws"}
HANDED = (hil.Board, hil.Plan, hil.Record, hil.QuickChecks, emulator.Part, emulator.Pin, waveform.Edges)


def private_imports(tree):
    taken = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            taken |= {each.asname or each.name: each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            taken |= {each.asname or each.name: f"{node.module}.{each.name}" for each in node.names}
    paths = set(taken.values())
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and taken.get(getattr(node.value, "id", None)) in PACKAGES:
            paths.add(f"{taken[node.value.id]}.{node.attr}")
    return {each for each in paths if each.split(".")[0] in ("hil", "instruments", "reports")} - PATHS


def private_members(tree):
    """It goes by names, so it misses one that is public in another class or that a plan defines too."""
    public = {path.rpartition(".")[2] for path in PATHS}
    for promise in promises():
        public |= {*promise.partition(" has ")[2].split(), *promised_arguments(promise)}
    nodes = [node for each in TREES.values() for node in ast.walk(each)]
    ours = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    ours |= {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    framework = {name for each in HANDED for name in members(each) if not name.startswith("__")}
    return (used & framework) - public - ours


def test_they_import_only_public_names():
    assert not {name: found for name, tree in TREES.items() if (found := private_imports(tree))}


def test_they_use_only_public_members_of_what_they_are_handed():
    everything = ast.Module([node for tree in TREES.values() for node in tree.body], [])
    assert not private_members(everything)


@pytest.mark.parametrize(
    ("code", "found"),
    [
        ("from hil.bench.stimulus import Stimulus", "hil.bench.stimulus.Stimulus"),
        ("from hil.methods import pulses", "hil.methods.pulses"),
        ("from hil.emulator import laws\nlaws.OPEN", "hil.emulator.laws.OPEN"),
        ("board._wiring.probes", "_wiring"),
        ("record.trace.step", "trace"),
    ],
)
def test_a_private_name_is_seen(code, found):
    tree = ast.parse(code)
    assert found in private_imports(tree) | private_members(tree)
