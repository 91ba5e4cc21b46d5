"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli.console import show_log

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
        "--defect", metavar="NAME", help="Give the emulated part a defect that `hil plan` names. Repeatable."
    ),
]
Rough = Annotated[
    list[str] | None,
    typer.Option(
        metavar="N|NAME=SIZE",
        help="Draw a rough emulated world from the seed N, or set one thing that `hil plan` lists. Repeatable.",
    ),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Draw an emulated unit and bench, not the typical ones.")
]
Limits = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A CSV or xlsx file whose limits replace the datasheet's.")
]
Temperatures = Annotated[
    str | None, typer.Option(metavar="LIST", help="Measure at these temperatures in C, such as -40,25,85.")
]
Supplies = Annotated[
    str | None, typer.Option(metavar="LIST", help="Measure at these supply voltages, such as 3.3,5.5.")
]
Corners = Annotated[
    str | None,
    typer.Option(
        metavar="datasheet", help="Measure at the ends of the table's ranges, 25 C and the usual supply."
    ),
]
Soak = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How long a part soaks in a stable chamber.  [default: 600]"),
]
Units = Annotated[int | None, typer.Option(metavar="N", help="Measure a lot of N units.")]
Repeats = Annotated[int | None, typer.Option(metavar="N", help="Take each reading N times.")]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with the unfinished run in the results folder.")
]
Record = Annotated[
    bool, typer.Option("--record", help="Keep all instrument traffic in a folder under --out, for --replay.")
]
Replay = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Run again from a recording, or a results folder's latest, with no bench."
    ),
]
Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose",
        callback=show_log,
        is_eager=True,
        help="Show the log on standard error: every command and reply, and tracebacks.",
    ),
]

RESULTS = Path("hil-results")
