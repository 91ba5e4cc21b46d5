"""`hil init`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options


def init(
    part: options.Part,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path("bench.toml"),
    like: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="The wiring to start from: emulator-basic, emulator or emulator-board."
        ),
    ] = "",
    verbose: options.Verbose = False,
) -> None:
    """Write a commented bench file to edit. Its addresses are left blank."""
    from hil.basics.errors import UsageError
    from hil.plan.bench_template import bench_template
    from hil.plan.loading import load_target

    target = load_target(part, any_variant=True)
    text = bench_template(target, part if Path(part).exists() else target.name, like, str(out))
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise UsageError(
            f"{out} exists already and was left as it is; name another file with --out"
        ) from error
    except OSError as error:
        raise UsageError(f"{out} cannot be written: {error.strerror}") from error
    print(f"Wrote {out}. Fill in its addresses, wire the bench as it says, then: hil check --bench {out}")
