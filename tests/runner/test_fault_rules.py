"""The rules behind recovery, each by itself."""

import signal
import sys

import pytest

from hil import methods, waveform
from hil.basics.errors import UsageError
from hil.basics.interrupts import interruptible, shielded
from hil.bench.bench import BenchLost
from hil.bench.switching_off import pin_ranks
from hil.datasheet.ratings import Rating, above
from hil.datasheet.results import Verdict
from hil.emulator.faults import Fault, Injector
from hil.emulator.foreign import foreign_commands
from instruments.errors import InstrumentError
from instruments.roles import Wave
from tests.rig import rig
from tests.support import hil, socket


def test_a_pin_ranks_below_any_that_its_rating_depends_on():
    ratings = {
        "IN": Rating(0, above("LOGIC", 0.5)),
        "LOGIC": Rating(0, 6),
        "VDD": Rating(0, 30),
        "X": Rating(0, 9),
    }
    ranks = pin_ranks(ratings, "VDD")
    assert ranks["X"] == ranks["IN"] < ranks["LOGIC"] < ranks["VDD"]


@pytest.mark.parametrize("hears_of_damage", [False, True])
def test_a_part_that_a_tripped_supply_has_destroyed_is_not_blamed(hears_of_damage):
    with socket("LX1691", "emulator-basic") as bench:
        injector, supply = Injector(bench.emulation.server), bench.emulation.server.twins["supply"]

        def trip_under_enable():
            if injector.replies[-1] == "scope" and supply.outputs_on():
                supply.trip(1)
                injector.on_reply = lambda: None

        injector.on_reply = trip_under_enable
        if not hears_of_damage:  # as on a real bench
            bench.session.bench.new_overstress = list
        results = bench.measure_all(["uvlo_rising", "run_frequency"]).values()
        assert bench.emulation.lab.part.overstress
        assert all(each.verdict is Verdict.ERROR and "bench fault" in each.reason for each in results)
        assert bench.insert().measure("run_frequency").verdict is Verdict.PASS


def test_relays_move_only_once_the_supply_has_fallen():
    with socket("LX1691") as bench:
        lab, volts = bench.emulation.lab, []
        bench.runner.executor.board(bench.plan.contact.needs, 5.0).light_lamp()
        set_relay = lab.set_relay
        lab.set_relay = lambda *change: (
            volts.append(lab.terminal("supply", 1).drive.level),
            set_relay(*change),
        )
        bench.session.bench.recover()
        assert volts
        assert max(volts) < 0.05
        assert not lab.part.overstress


@pytest.mark.parametrize(
    ("refusal", "verdict"), [(waveform.Undersampled, Verdict.ERROR), (waveform.NotFound, Verdict.FAIL)]
)
def test_a_record_that_is_too_coarse_is_not_held_against_the_part(refusal, verdict, monkeypatch):
    reason = "the record will not do"

    def refuse(*_):
        raise refusal(reason)

    monkeypatch.setattr(methods, "frequency", refuse)
    with socket("LX1691", "emulator-basic") as bench:
        result = bench.measure("run_frequency")
    assert (result.verdict, result.reason) == (verdict, reason)


@pytest.mark.parametrize(
    ("role", "model"),
    [
        *(("supply", each) for each in ("DP832", "E36312A", "KA3005P")),
        *(("generator", each) for each in ("33512B", "DG1032Z", "SDG2042X")),
        ("smu", "2400"),
    ],
)
def test_no_change_from_elsewhere_is_overwritten_unseen(role, model):
    with rig(role, model, {1: "A"}) as bench:
        source = bench.open_driver()

        def drive(volts):
            if role == "generator":
                source.set_wave(1, Wave("sine", 1e3 * volts, 0.0, volts))
            else:
                source.set_current_limit(1, volts / 20)
                source.set_voltage(1, volts)

        for number in range(len(foreign_commands(bench.twin))):
            source.reset()
            drive(2.0)
            source.switch(1, True)
            bench.clock.sleep(0.1)
            choices = foreign_commands(bench.twin)
            bench.twin.receive(bytearray(choices[number % len(choices)][1], "ascii"))
            with pytest.raises(InstrumentError):
                drive(3.0)
                source.switch(1, False)
                source.verify()


def test_the_warning_is_said_even_if_another_exception_takes_its_place(capsys):
    with pytest.raises(ZeroDivisionError):
        try:
            with socket("LX1691", "emulator-basic") as bench:
                server = bench.emulation.server
                with server.lock:
                    server.disconnect(server.twins["supply"], 1e9)
        except BenchLost:
            raise ZeroDivisionError from None
    assert "DANGER: SUPPLY MAY STILL BE ON" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it raises POSIX signals")
def test_a_held_signal_does_not_replace_an_error_and_only_the_first_signal_interrupts():
    with interruptible():
        with pytest.raises(BenchLost), shielded():
            signal.raise_signal(signal.SIGINT)
            raise BenchLost
        with pytest.raises(KeyboardInterrupt), interruptible():
            signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("text", "fault"),
    [("late", Fault("late")), (" Stuck_Trigger : scope @ 12", Fault("stuck-trigger", "scope", 12))],
)
def test_a_fault_is_read_as_people_type_it(text, fault):
    assert Fault.parse(text) == fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "write KIND"),
        ("late@0", "write KIND"),
        ("garbge", "nearest valid name is 'garbage'"),
        ("late:scop", "nearest valid name is 'scope'"),
        ("trip:scope", "supply or generator can"),
        ("unplug", "no instrument of this bench can"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(text, message):
    with socket("LX1691", "emulator-basic") as bench, pytest.raises(UsageError, match=message):
        Injector(bench.emulation.server, [Fault.parse(text)])


def test_off_refuses_a_file_with_no_addresses(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text('leads = []\n[instruments.supply]\naddress = ""\n', encoding="utf-8")
    done = hil("off", "--bench", path)
    assert (done.returncode, "is blank" in done.stderr) == (2, True)
