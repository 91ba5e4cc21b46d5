"""The circuits in which the LX1688's datasheet says what the part does."""

from dataclasses import replace

from hil.emulator import Periodic, Situation
from testplans.common.model.situations import GATE_LOADS, changed, showing

_LOGIC = ("FAULT", "PHA_SYNC", "RMP_RST")
_LOCKED_OUT = 2.4  # volts


def situations(supply: float) -> list[Situation]:
    levels = {"SLAVE": 0.0, "OLSNS": 0.0, "ISNS": 0.0, "VSNS": 0.0, "BRITE": 2.6, "ENABLE": 2.6}
    # A tenth of the table's capacitor on TRI_C brings the fault sooner. The clocks drive a slave and its wire.
    farads = {
        "TRI_C": 8.3e-9,
        "CPOR": 100e-9,
        "ICOMP": 10e-9,
        "VCOMP": 10e-9,
        "PHA_SYNC": 50e-12,
        "RMP_RST": 50e-12,
    }
    strike = Situation(
        "strike",
        levels | {"VDD": supply, "VDD_P": supply, "BEPOL": supply},
        {"I_R": 80e3},
        farads | GATE_LOADS,
        0.15,
    )
    run = changed(strike, "run", OLSNS=1.5)
    fault = changed(strike, "fault", 3.0)
    asleep = {"sleep_current_active_high": "VDD", "vddp_leakage_active_high": "VDD_P"}
    sleep = replace(showing(changed(run, "sleep", ENABLE=0.8), **asleep), unspecified=_LOGIC)
    low = dict.fromkeys(("VDD", "VDD_P", "BEPOL", "BRITE", "ENABLE"), _LOCKED_OUT)
    lockout = replace(changed(run, "lockout", **low), unspecified=_LOGIC)
    master = {
        "PHA_SYNC": Periodic("pulse", 60e3, 0.0, supply),
        "RMP_RST": Periodic("pulse", 120e3, 0.0, supply, 0.17),
    }
    running = {"operating_current": "VDD", "buffer_current": "VDD_P"}
    return [
        run,
        changed(run, "analog dimming", BRITE=1.5, ISNS=0.6),
        changed(run, "bursts", BRITE=Periodic("pulse", 200.0, 0.0, 2.6)),
        changed(run, "dark", BRITE=0.4),
        changed(run, "reverse dimming", BEPOL=0.0, ENABLE=0.0, BRITE=0.4),
        replace(run, name="BEPOL open", levels={pin: v for pin, v in run.levels.items() if pin != "BEPOL"}),
        changed(run, "too much lamp current", ISNS=2.2),
        changed(run, "50 mV below the voltage limit", VSNS=1.2),
        changed(run, "too much lamp voltage", VSNS=1.5),
        sleep,
        run,
        lockout,
        strike,
        fault,
        replace(fault, name="a load on FAULT", ohms={**fault.ohms, "FAULT": 400.0}, seconds=0.01),
        changed(run, "fault, with the lamp back"),
        lockout,
        replace(run, name="a load on VDDSW", ohms={**run.ohms, "VDDSW": 400.0}),
        replace(changed(run, "slave", SLAVE=supply, **master), unspecified=tuple(master)),
        showing(changed(run, "running", VDD=5.0, VDD_P=5.0, BEPOL=5.0), **running),
    ]
