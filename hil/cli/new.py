"""`hil new`."""

import re
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from hil.basics.errors import UsageError
from hil.cli import options

_TEMPLATES = Path(__file__).parent / "new_plan"  # examples/pwm15 is what they give


def new(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="The part's name, such as UC3843. It names the new folder too."),
    ],
    verbose: options.Verbose = False,
) -> None:
    """Start a plan for a part of your own. It runs at once, as a PWM controller, and you edit it from there."""
    folder = Path(name)
    if not re.fullmatch(r"[A-Za-z0-9][\w-]*", folder.name, re.ASCII):
        raise UsageError(f"'{folder.name}' cannot be a part's name. Use letters, digits, '-' and '_'.")
    try:
        folder.mkdir(parents=True)
        for template in sorted(_TEMPLATES.rglob("*.in")):
            path = folder / template.relative_to(_TEMPLATES)
            path.parent.mkdir(exist_ok=True)
            text = Template(template.read_text(encoding="utf-8")).substitute(name=folder.name.upper())
            path.with_suffix("").write_text(text, encoding="utf-8")
    except FileExistsError as error:
        raise UsageError(f"{folder} exists already and was left as it is; give another name") from error
    except OSError as error:
        raise UsageError(f"{folder} cannot be written: {error.strerror}") from error
    print(f"Wrote {folder}. Try it on its emulated part: hil run {folder / 'plan.py'}")
    print(
        "Then edit table.csv (the rows), plan.py (the procedures), part.py (the model) and benches/emulator.toml."
    )
