"""A whole emulated bench behind VXI-11, HiSLIP or serial ports."""

from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest

from hil.bench.bench import Bench, BenchLost
from hil.bench.switching_off import guessed_ranks
from hil.bench.writing import write_emulated_bench
from hil.plan.benches import load_bench
from hil.plan.loading import load_target
from hil.runner.emulation import Emulation, UnitOptions
from instruments.errors import LinkError
from tests.instruments.bridge import Asrl, Bridge, Hislip, RawSocket, Vxi11
from tests.support import hil, results_in

PATIENT = 20.0  # the time-out of what must succeed, on any machine
SHORT = 0.15  # the time-out of a dead instrument
KILOHERTZ = 67.0  # not the typical value


@contextmanager
def bridged(kind):
    """Yield the bench's file, the far end of each link, and the twins."""
    target = load_target("LX1691")
    unit = UnitOptions(settings=[f"run_frequency={KILOHERTZ}"])
    with Emulation(target, load_bench(target.plan, "emulator").file, unit) as emulation, Bridge() as bridge:
        file, server = emulation.file, emulation.server
        fronts = {
            name: kind(bridge, server.ports[name])
            for name, twin in server.twins.items()
            if not twin.is_serial
        }
        entries = file.instruments | {
            name: file.instruments[name].model_copy(update={"address": front.address, "timeout": PATIENT})
            for name, front in fronts.items()
        }
        emulator = file.emulator.model_copy(update={"clock_port": bridge.add_clock(server.clock_port)})
        bridge.start()
        yield file.model_copy(update={"instruments": entries, "emulator": emulator}), fronts, server.twins


def run_a_row(kind, folder, *options):
    with bridged(kind) as (file, fronts, _):
        write_emulated_bench(file, folder / "bench.toml")
        done = hil("run", "LX1691", "--bench", "bench.toml", "--rows", "run_frequency", *options, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    assert [each for front in fronts.values() for each in front.violations] == []
    result = results_in(folder / "hil-results")["run_frequency"]
    assert float(result["value"]) == pytest.approx(KILOHERTZ, rel=0.005)
    return result


@pytest.mark.parametrize("kind", [Vxi11, Asrl])
def test_a_row_is_measured(tmp_path, kind):
    run_a_row(kind, tmp_path)


def test_a_row_is_measured_recorded_and_replayed_over_hislip(tmp_path):
    recorded = run_a_row(Hislip, tmp_path, "--record")
    done = hil("run", "LX1691", "--replay", "hil-results", "--out", "again", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert results_in(tmp_path / "again")["run_frequency"]["value"] == recorded["value"]


def unanswered_until_the_supply_is_off(kind, earlier_tries):
    """Return what a dead generator leaves unanswered, from a procedure's tries to the supply's last command."""
    with (
        bridged(kind) as (file, fronts, twins),
        pytest.raises(BenchLost, match="GENERATOR MAY STILL BE ON"),
        Bench(file, guessed_ranks(file)) as bench,
    ):
        supply, generator = bench.instruments["supply"], bench.instruments["generator"]
        force_off, counts = supply.force_off, []

        def counted(channel):
            force_off(channel)
            if not twins["supply"].outputs_on():
                counts.append(list(fronts["generator"].unanswered))

        supply.switch(1, True)
        supply.force_off = counted
        generator.link.address = replace(generator.link.address, timeout=SHORT)
        fronts["generator"].is_dead = True
        for _ in range(earlier_tries):
            with suppress(LinkError):
                generator.off()
    return counts[0]


@pytest.mark.parametrize("earlier_tries", [0, 2])
def test_a_dead_instrument_keeps_the_supply_on_no_longer_than_on_a_socket(earlier_tries):
    # On a socket, the query that finds it dead and each call for its identity are waited for. The rest are not.
    on_a_socket = 1 + unanswered_until_the_supply_is_off(RawSocket, earlier_tries).count(b"*IDN?")
    assert on_a_socket == 3
    assert len(unanswered_until_the_supply_is_off(Hislip, earlier_tries)) <= on_a_socket
    # pyvisa-py gives each VXI-11 call 1 s more than its time-out, so it may have only fewer.
    assert len(unanswered_until_the_supply_is_off(Vxi11, earlier_tries)) < on_a_socket
