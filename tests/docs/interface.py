"""Reads docs/interface.txt, and says how the code falls short of a line of it."""

import ast
import dataclasses
import dis
import functools
import inspect
import pkgutil
import re
from pathlib import Path
from types import GenericAlias

import typer

from hil.cli import app
from hil.pytest_plugin import _OPTIONS

FILE = Path(__file__).parents[2] / "docs" / "interface.txt"
# What a program is handed and never imports, and so may move.
HANDED = {
    "Row": "hil.datasheet.rows:Row",
    "Limits": "hil.datasheet.rows:Limits",
    "Window": "hil.plan.quick:Window",
    "bench": "hil.pytest_plugin.bench:BenchFixture",
    "Edges": "hil.waveform:Edges",
    "Levels": "hil.waveform:Levels",
    "Bursts": "hil.waveform:Bursts",
    "Pin": "hil.emulator.pin:Pin",
    "Link": "instruments.link:Link",
    "Clock": "instruments.clock:Clock",
}


def promises():
    return [line for line in FILE.read_text(encoding="utf-8").splitlines() if line and line[0] != "#"]


def find(path):
    first, *rest = path.split(".")
    if first in HANDED:
        return functools.reduce(getattr, rest, pkgutil.resolve_name(HANDED[first]))
    return pkgutil.resolve_name(path)


def members(owner):
    """Those of a class, with the ones that only its instances have."""
    names = set(dir(owner))
    for base in owner.__mro__:
        names |= set(vars(base).get("__annotations__", ()))
        for method in filter(inspect.isfunction, vars(base).values()):
            names |= {each.argval for each in dis.get_instructions(method) if each.opname == "STORE_ATTR"}
    return (
        names | {each.name for each in dataclasses.fields(owner)}
        if dataclasses.is_dataclass(owner)
        else names
    )


def parameters(function):
    return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]


def options(command):
    if command == "pytest":
        return [f"--{name}" for name in _OPTIONS]
    found = typer.main.get_command(app)
    if command != "hil":
        found = found.commands[command.removeprefix("hil ")]
    return [name for each in found.params for name in each.opts if name.startswith("--")]


def breaches(promise):
    if promise.startswith("$ "):
        command, *listed = promise[2:].split(" --")
        known = options(command)
        return [f"--{name} is gone" for name in listed if f"--{name}" not in known]
    if " must define " in promise:
        path, _, listed = promise.partition(" must define ")
        return [f"it asks for {name} too" for name in find(path).__abstractmethods__ - set(listed.split())]
    if " has " in promise:
        path, _, listed = promise.partition(" has ")
        return [f"{name} is gone" for name in listed.split() if name not in members(find(path))]
    path, is_call, rest = promise.partition("(")
    found = find(path)
    return call_breaches(f"({rest}", found) if is_call else []


def call_breaches(signature, function):
    """Every call that the promised signature takes must be taken, and mean the same."""
    space = {"inf": float("inf")}
    exec(f"def promised{signature}: pass", space)
    then, now = parameters(space["promised"]), parameters(function)
    by_name, found = {each.name: each for each in now}, []
    for place, old in enumerate(then):
        new = by_name.get(old.name)
        if new is None:
            found.append(f"{old.name} is gone")
        elif old.kind is not old.KEYWORD_ONLY and (now.index(new), new.kind) != (place, old.kind):
            found.append(f"{old.name} has moved")
        elif old.default is not old.empty and new.default != old.default:
            found.append(f"the default of {old.name} has changed")
    added = [each for each in now if each.name not in {old.name for old in then}]
    return found + [f"{each.name} is new and required" for each in added if each.default is each.empty]


def undocumented(promise):
    """What a promise names, and no docstring explains. A constant or a type alias can have no docstring."""
    if promise.startswith("$ "):
        return []
    path = re.match(r"[\w.]+", promise)[0]
    found = inspect.unwrap(find(path))
    if not (inspect.isfunction(found) or (inspect.isclass(found) and type(found) is not GenericAlias)):
        return []
    text = own_docstring(found)
    if not text:
        return ["it has no docstring"]
    if " has " in promise:
        names = [
            each for each in promise.partition(" has ")[2].split() if not is_documented_property(found, each)
        ]
    else:
        names = promised_arguments(promise)
    return [
        f"{name} is not explained" for name in names if not re.search(rf"(?m)`{name}`|^ *\*?{name}:", text)
    ]


def own_docstring(found):
    if not inspect.isclass(found):
        return found.__doc__ or ""
    text = vars(found).get("__doc__") or ""
    if text.startswith(f"{found.__name__}("):  # what `dataclass` makes up
        return ""
    return text + "\n" + (getattr(vars(found).get("__init__"), "__doc__", None) or "") if text else ""


def is_documented_property(owner, name):
    member = getattr(owner, name, None)
    return isinstance(member, property) and bool(member.__doc__)


def promised_arguments(promise):
    _, is_call, rest = promise.partition("(")
    if not is_call:
        return []
    return [
        each.arg for each in ast.walk(ast.parse(f"def promised({rest}: pass")) if isinstance(each, ast.arg)
    ]
