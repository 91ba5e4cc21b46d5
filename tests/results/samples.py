"""Records for the tests of stored data."""

from hil.datasheet.results import InstrumentRecord, Plot, Result, Run, Series, Verdict, now
from hil.datasheet.rows import Kind, Limits, Row
from hil.results.store import Store

VDDA = Row(
    "vdda", Kind.LIMIT, "V", "Power", "Regulator output", "V_DDA", "no load", "2.85", "3.0", "3.15",
    "2.85", "3.0", "3.15", "a note", 20, (0.0, 70.0), "01", "wide.csv", True,
)  # fmt: skip
TRACE = Plot(
    "Start", "Time", "s", "VDDA", "V", [Series("a", [0.0, 1e-9], [0.1, 3.0]), Series("b", [], [], True)]
)


def a_run(**changes):
    fields = {
        "part": "LX1691",
        "emulated": True,
        "serial": "007",
        "lot": "L1",
        "instruments": (InstrumentRecord("dmm", "34461A", "Keysight,34461A", "TCPIP::127.0.0.1::1::SOCKET"),),
        "settings": {"seed": "3"},
    }
    return Run(**fields | changes)


def a_result(value=3.0, **changes):
    fields = {
        "row": VDDA,
        "verdict": Verdict.PASS,
        "limits": Limits(2.85, 3.0, 3.15),
        "uncertainty": 0.001,
        "method": "meter",
        "temperature": 25.0,
        "supply": 3.3,
    }
    return Result(value=value, **fields | changes)


def record(path, run, *results):
    with Store(path) as store:
        store.begin(run)
        for result in results:
            store.add(run, result)
        run.status, run.finished = "complete", now()
        store.finish(run)
    return run
