"""`hil check`."""

from typing import Annotated

import typer

from hil.cli import options
from hil.cli.console import BENCH_ERROR, PASSED


def check(
    bench: Annotated[str, typer.Option(metavar="FILE", help="The bench file.")],
    part: Annotated[
        str, typer.Argument(metavar="[PART]", help="Needed if the file does not name its part.")
    ] = "",
    emulate: options.Emulate = False,
    verbose: options.Verbose = False,
) -> None:
    """Identify the instruments and test the wiring at safe levels. Put a good part in the socket first."""
    from collections import Counter
    from collections.abc import Iterable
    from datetime import date
    from pathlib import Path

    from hil.basics.errors import BenchError, UsageError
    from hil.bench.loading import read_bench
    from hil.bench.operator import NoOperator
    from hil.plan.loading import load_target
    from hil.runner.checking.findings import Finding, Status, identities
    from hil.runner.checking.powered import PartWitness
    from hil.runner.checking.unpowered import LeadTracer
    from hil.runner.session import BenchOptions, open_session
    from instruments.errors import InstrumentError

    name = part or read_bench(Path(bench)).file.part
    if not name:
        raise UsageError(f"{bench} does not name its part, so give it: hil check PART --bench {bench}")
    counts: Counter[Status] = Counter()

    def show(findings: Iterable[Finding]) -> None:
        for finding in findings:
            counts[finding.status] += 1
            print(f"{finding.status:<9}{finding.text}", flush=True)

    with open_session(load_target(name, any_variant=True), BenchOptions(bench, emulate)) as session:
        mark = " (EMULATED)" if session.bench.is_emulated else ""
        try:
            show(identities(session.bench, date.today()))
            tracer = LeadTracer(session.runner)
            show(tracer.findings())
            needs_operator = session.bench.file.board or PartWitness(session.runner, tracer.proven).is_risky()
            if needs_operator and not counts[Status.PROBLEM]:
                try:
                    show(tracer.with_borrowed_probe())
                except NoOperator:
                    show([Finding(Status.WARNING, "nobody moved the probe, so the part was not powered")])
            if not counts[Status.PROBLEM]:  # power only goes through leads that are known to be right
                show(PartWitness(session.runner, tracer.proven).findings())
            session.bench.verify()
        except InstrumentError as error:
            raise BenchError(str(error)) from error
    tally = ", ".join(f"{counts[status]} {status.lower()}" for status in Status if counts[status])
    print(
        f"{bench}{mark}: {'NOT as the file says' if counts[Status.PROBLEM] else 'no problem found'} ({tally})"
    )
    raise typer.Exit(BENCH_ERROR if counts[Status.PROBLEM] else PASSED)
