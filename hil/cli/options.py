"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Part = Annotated[
    str,
    typer.Argument(metavar="PART", help="A part, an order code such as LX1689IPW, or the path of a plan."),
]
Bench = Annotated[
    str,
    typer.Option(metavar="NAME|FILE", help="A bench file, or emulator, emulator-basic or emulator-board."),
]
Emulate = Annotated[
    bool, typer.Option("--emulate", help="Rehearse the bench file's models and wiring on the emulator.")
]
Rows = Annotated[
    str | None, typer.Option(metavar="PATTERNS", help="Only these rows, such as 'uvlo*,strike_sweeps'.")
]
Serial = Annotated[str, typer.Option(metavar="TEXT", help="The unit's serial number.")]
Lot = Annotated[str, typer.Option(metavar="TEXT", help="The unit's lot.")]
OperatorName = Annotated[str, typer.Option("--operator", metavar="TEXT", help="Who runs the bench.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="ROW=VALUE", help="Give the emulated part this value, in the row's unit. Repeatable."
    ),
]
Defects = Annotated[
    list[str] | None,
    typer.Option(
        "--defect", metavar="NAME", help="Give the emulated part a defect that `hil plan` lists. Repeatable."
    ),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Draw an emulated unit and bench, not the typical ones.")
]

RESULTS = Path("hil-results")
