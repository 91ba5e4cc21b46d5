"""A plan's own bench files, and the check of any bench file against a plan."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hil.basics.errors import UsageError, nearest
from hil.bench.board_rules import board_problems, with_plans_high_voltage
from hil.bench.file import GROUND, BenchFile
from hil.bench.loading import LoadedBench, read_bench, refuse
from hil.bench.wiring import SOURCE_ROLES
from hil.plan.plan import Plan


def builtin_benches(plan: Plan[Any]) -> dict[str, Path]:
    return {path.stem: path for path in sorted((plan.folder / "benches").glob("emulator*.toml"))}


def load_bench(plan: Plan[Any], name: str) -> LoadedBench:
    builtin = builtin_benches(plan)
    path = builtin.get(name.lower(), Path(name))
    if not path.suffix and not path.exists():
        raise UsageError(
            f"{plan.name} has no bench '{name}', and there is no such file. {nearest(name, builtin)}"
        )
    loaded = read_bench(path)
    file = with_plans_high_voltage(loaded.file, plan.high_voltage)
    refuse(path, _wiring_problems(file, plan.on_board() if file.board else plan))
    refuse(path, board_problems(file))
    is_builtin = name.lower() in builtin
    return LoadedBench(name.lower() if is_builtin else loaded.name, loaded.text, file, is_builtin)


def _wiring_problems(file: BenchFile, plan: Plan[Any]) -> Iterator[str]:
    if file.part and not file.part.upper().startswith(plan.name.upper()):
        yield f"part: the file is for the {file.part}, not the {plan.name}"
        return
    named = [(f"leads, entry {n}", pin) for n, lead in enumerate(file.leads, 1) for pin in lead.pins]
    for n, each in enumerate(file.components, 1):
        named += [(f"components, entry {n}", pin) for pin in (each.pin, *{each.to} - {GROUND})]
    if file.board:
        named += [("board, pins", pin) for pin in file.board.pins]
        named += [("board, drives", pin) for pin in file.board.drives]
    for place, pin in named:
        if pin not in plan.ratings:
            yield f"{place}: the {plan.name} has no pin '{pin}'. {nearest(pin, plan.ratings)}"
    holders = [
        (lead.pin, lead.name) for lead in file.leads if lead.pin and file.role_of(lead) in SOURCE_ROLES
    ]
    holders += [
        (each.pin, f"a wire to {each.to}") for each in file.components if each.is_wire and not each.relay
    ]
    for pin, count in Counter(pin for pin, _ in holders).items():
        if count > 1:
            yield f"{pin} has two sources fixed to it: {' and '.join(name for p, name in holders if p == pin)}"
