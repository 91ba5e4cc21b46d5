"""Writes docs/parts/ from the plans and the emulated parts. Run it after changing either; a test checks that."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hil.datasheet.rows import Kind, Row
from hil.plan.benches import builtin_benches, load_bench
from hil.plan.listing import coverage, wiring_by_pin
from hil.plan.loading import load_target
from hil.runner.emulation import part_class

PARTS = ("LX1686", "LX1688", "LX1689", "LX1691", "LXMG1621")
FOLDER = Path(__file__).parent / "parts"


def table(headings: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    every = (headings, ["---"] * len(headings), *lines)
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in every)


def page(part: str) -> str:
    target = load_target(part, any_variant=True)
    plan, emulated = target.plan, part_class(target)
    files = {name: load_bench(plan, name).file for name in sorted(builtin_benches(plan))}
    missing = {name: coverage(target, file, list(plan.rows.values())) for name, file in files.items()}

    def benches(row: str) -> str:
        short = (
            name.removeprefix("emulator-").replace("emulator", "full")
            for name in files
            if not missing[name][row]
        )
        return ", ".join(short) or "none"

    def method(row: Row) -> str:
        usual, basic = plan.method(row), target.on(files["emulator-basic"]).plan.method(row)
        return usual if basic == usual else f"{usual} **On basic:** {basic}"

    rows = [row for row in plan.rows.values() if row.kind is not Kind.CHECK]
    checks = [row for row in plan.rows.values() if row.kind is Kind.CHECK]
    grades = ", ".join(
        f"{part}{code} ({grade.temperatures[0]:g} to {grade.temperatures[1]:g} C)"
        for code, grade in plan.grades.items()
    )
    power = plan.power
    sections = [
        f"# {part}",
        "<!-- Generated from the plan by docs/generate.py. -->",
        f"Order codes: {grades}. The table holds for {power.pin} from {power.low:g} to {power.high:g} V; the default "
        f"corner is 25 C and {power.usual:g} V. Limits are signed: current into a pin is positive. The benches are "
        "`emulator` (full), `emulator-basic` (basic) and `emulator-board` (board).",
        "## Rows",
        table(
            ("Row", "Kind", "Low", "Typ", "High", "Unit", "Benches", "Method"),
            (
                (
                    f"`{r.id}`",
                    r.kind,
                    r.low,
                    r.nominal,
                    r.high,
                    r.unit,
                    benches(r.id),
                    method(r) or "No pin reaches it.",
                )
                for r in rows
            ),
        ),
        "## Functional checks",
        table(
            ("Check", "Promise", "Benches", "Method"),
            ((f"`{r.id}`", r.parameter, benches(r.id), method(r)) for r in checks),
        ),
    ]
    for name, file in files.items():
        wiring = wiring_by_pin(plan, file)
        sections += [
            f"## Wiring of `{name}`",
            table(("Pin", "Connected to"), ((p, "; ".join(w)) for p, w in wiring.items())),
        ]
    sections += [
        "## What the emulated part assumes beyond its datasheet",
        "\n".join(f"- {each}" for each in emulated.assumptions),
        "## Emulated defects",
        "Each is for `--defect NAME`, as are `dead`, `missing` and `shorted`.",
        table(
            ("Name", "Effect", "Caught by"),
            (
                (f"`{name}`", each.description, ", ".join(each.fails))
                for name, each in emulated.defects.items()
            ),
        ),
    ]
    return "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for each in PARTS:
        (FOLDER / f"{each}.md").write_text(page(each), encoding="utf-8", newline="\n")
