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
) -> None:
    """Identify the instruments and test the wiring at safe levels. Put a good part in the socket first."""
    from collections import Counter
    from collections.abc import Iterable
    from datetime import date
    from pathlib import Path

    from hil.bench.loading import read_bench
    from hil.bench.operator import NoOperator
    from hil.checking.findings import Finding, Severity, identities
    from hil.checking.powered import PartWitness
    from hil.checking.unpowered import LeadTracer
    from hil.errors import BenchError, UsageError
    from hil.loading import load_target
    from hil.session import BenchOptions, open_session
    from instruments.errors import InstrumentError

    name = part or read_bench(Path(bench)).file.part
    if not name:
        raise UsageError(f"{bench} does not name its part, so give it: hil check PART --bench {bench}")
    counts: Counter[Severity] = Counter()

    def show(findings: Iterable[Finding]) -> None:
        for finding in findings:
            counts[finding.severity] += 1
            print(f"{finding.severity:<9}{finding.text}", flush=True)

    with open_session(load_target(name, any_variant=True), BenchOptions(bench, emulate)) as session:
        mark = " (EMULATED)" if session.bench.is_emulated else ""
        try:
            show(identities(session.bench, date.today()))
            tracer = LeadTracer(session.runner)
            show(tracer.findings())
            needs_hands = session.bench.file.board or PartWitness(session.runner, tracer.proven).is_risky()
            if needs_hands and not counts[Severity.PROBLEM]:
                try:
                    show(tracer.with_borrowed_probe())
                except NoOperator:
                    show([Finding(Severity.WARNING, "nobody moved the probe, so the part was not powered")])
            if not counts[Severity.PROBLEM]:  # power only goes through leads that are known to be right
                show(PartWitness(session.runner, tracer.proven).findings())
            session.bench.verify()
        except InstrumentError as error:
            raise BenchError(str(error)) from None
    tally = ", ".join(f"{counts[severity]} {severity.lower()}" for severity in Severity if counts[severity])
    print(
        f"{bench}{mark}: {'NOT as the file says' if counts[Severity.PROBLEM] else 'no problem found'} ({tally})"
    )
    raise typer.Exit(BENCH_ERROR if counts[Severity.PROBLEM] else PASSED)
