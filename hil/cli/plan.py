"""`hil plan`."""

from hil.cli import options
from hil.datasheet.rows import Row


def plan(
    part: options.Part,
    bench: options.Bench = "emulator",
    rows: options.Rows = None,
    limits: options.Limits = None,
    verbose: options.Verbose = False,
) -> None:
    """List a part's rows, their methods and what a bench can measure, and print the wiring. Opens nothing."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from hil.cli.screen import make_console
    from hil.plan.benches import load_bench
    from hil.plan.listing import coverage, wiring_by_pin
    from hil.plan.loading import load_target
    from hil.runner.batch.job import select_rows
    from hil.runner.emulation import defects_of, describe_size, generated_names, imperfections_of

    target = load_target(part, any_variant=True)
    loaded = load_bench(target.plan, bench)
    target = target.on(loaded.file)
    console = make_console()

    def show(title: str, headings: list[str], lines: list[list[str]]) -> None:
        table = Table(title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
        table.add_column(headings[0], no_wrap=True)
        for heading in headings[1:]:
            table.add_column(heading)
        for line in lines:
            table.add_row(*line)
        console.print(table)

    selected = select_rows(target, rows, limits)
    missing = coverage(target, loaded.file, selected)
    lines = [
        [row.id, row.kind, f"no: {missing[row.id]}" if missing[row.id] else "yes", target.plan.method(row)]
        for row in selected
    ]
    show(f"{target.name} on {loaded.name}", ["row", "kind", "measurable", "method"], lines)
    if limits:
        replaced = [
            [
                row.id,
                _window(row),
                _window(target.plan.rows[row.id]),
                "WIDER than the datasheet's" if row.widened else "",
            ]
            for row in selected
            if row.limits_from
        ]
        show(f"Limits from {limits.name}", ["row", "limits", "datasheet", "note"], replaced)
    wiring = wiring_by_pin(target.plan, loaded.file)
    show(
        "Wiring (every source and probe returns to ground)",
        ["pin", "connected to"],
        [[p, "; ".join(w)] for p, w in wiring.items()],
    )
    if loaded.is_builtin:
        show(
            "Emulated defects (--defect NAME)",
            ["name", "effect"],
            [list(each) for each in defects_of(target).items()],
        )
        show("Generated defects (--defect NAME)", ["name", "with"], generated_names(target))
        show(
            "Emulated imperfections (--rough NAME=SIZE)",
            ["name", "usual", "--rough N draws", "what it is"],
            [
                [
                    name,
                    describe_size(kind.usual, kind),
                    f"up to {describe_size(kind.roughest, kind)}" if kind.unit else "0 or 1",
                    kind.description,
                ]
                for name, kind in imperfections_of(target, loaded.file).items()
            ],
        )
    console.print(
        f"This bench measures {sum(not each for each in missing.values())} of {len(selected)} rows and checks."
    )


def _window(row: Row) -> str:
    bounds = [f"{name} {bound}" for name, bound in (("min", row.low), ("max", row.high)) if bound]
    return f"{', '.join(bounds)} {row.unit}" if bounds else "none"
