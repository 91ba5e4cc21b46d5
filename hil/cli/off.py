"""`hil off`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options
from hil.cli.console import BENCH_ERROR, complain

_log = logging.getLogger(__name__)

if TYPE_CHECKING:
    from hil.bench.bench import Bench


def off(
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")],
    verbose: options.Verbose = False,
) -> None:
    """Turn every output off, then open the relays. It works after a crash, and while another run is stuck."""
    from contextlib import closing

    from hil.basics.errors import BenchError, HilError
    from hil.basics.interrupts import shielded
    from hil.bench.bench import Bench
    from hil.bench.loading import read_bench, require_addresses
    from hil.bench.switching_off import guessed_ranks
    from hil.bench.transport import Transport, transport_for
    from hil.plan.loading import load_target

    loaded = read_bench(bench)
    if not any(entry.address for entry in loaded.file.instruments.values()):
        require_addresses(loaded)
    file = loaded.file
    try:
        ranks = load_target(file.part or "?", any_variant=True).pin_ranks(file)
    except HilError:
        _log.info("with no plan, the power pins are known by their names", exc_info=True)
        ranks = guessed_ranks(file)
    try:
        transport = transport_for(file)
    except BenchError:
        _log.warning("the outputs are turned off without the emulator's clock", exc_info=True)
        transport = Transport()
    with shielded(), closing(transport):
        opened = Bench(file, ranks, transport=transport)
        is_confirmed = _turn_off(opened)
        for instrument in opened.instruments.values():
            instrument.link.close()
        raise typer.Exit(0 if is_confirmed else BENCH_ERROR)


def _turn_off(bench: "Bench") -> bool:
    from hil.bench.switching_off import danger
    from hil.bench.wiring import SOURCE_ROLES
    from instruments.errors import InstrumentError

    entries = bench.file.instruments
    sources = [name for name, entry in entries.items() if entry.role in SOURCE_ROLES]
    switches = [name for name, entry in entries.items() if entry.role == "switch"]
    failures = {name: "its address is blank" for name in (*sources, *switches) if not entries[name].address}
    failures |= bench.connect([name for name in (*sources, *switches) if name not in failures])
    done = bench.switch_off()
    failures |= {name: str(cause) for name, cause in done.unconfirmed.items()}
    done.wait_for_fall()
    for name in switches:
        for _ in range(2 if name in bench.instruments else 0):
            try:
                bench.instruments[name].reset()
            except InstrumentError as error:
                _log.warning("%s did not open its relays", name, exc_info=True)
                failures[name] = str(error)
                bench.instruments[name].link.request_resync()
            else:
                failures.pop(name, None)
                break
    mark = " (EMULATED)" if bench.is_emulated else ""
    for name, entry in entries.items():
        if name in (*sources, *switches) and name not in failures:
            what = "every relay is confirmed open" if name in switches else "every output is confirmed off"
            print(f"{name}{mark}: {what}")
        elif entry.role == "chamber":
            print(f"{name}{mark}: left at its setpoint")
    if bench.file.board and bench.file.board.high_voltage:
        print(f"The board can hold high voltage for {bench.file.board.discharge:g} s after its power is off.")
    for name, cause in failures.items():
        complain(
            danger(name, cause)
            if name in sources
            else f"THE RELAYS OF {name.upper()} MAY BE CLOSED. ({cause})"
        )
    return not failures
