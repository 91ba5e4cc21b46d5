"""A plan with a row of each sort, quick enough to run over many corners. Its part drifts 0.01 % a kelvin."""

import csv
from functools import partial
from pathlib import Path

from hil.bench.operator import NoOperator
from hil.plan.loading import load_target
from hil.results.store import Store
from hil.runner.batch.campaign import run_batch
from hil.runner.batch.job import Request
from hil.runner.session import open_session

TABLE = """\
row,min,typ,max,unit,kind,temperature
output,3.2,3.3,3.4,V,limit,
output_25c,3.25,3.3,3.35,V,limit,25
input,,5,,V,typical,
dropout,,120,250,mV,limit,
output_at_12v,3.2,3.3,3.4,V,limit,
output_high_line,3.2,3.3,3.4,V,limit,
bandgap,1.2,,1.3,V,internal,
"""

PLAN = """\
from pathlib import Path

from hil import SWEPT, Board, Check, Grade, Plan, Power, Rating, Reading, volts

plan = Plan(
    "REG",
    Path(__file__).parent,
    board=Board,
    power=Power("VIN", usual=5.0, low=4.5, high=12.0, current_limit=0.05),
    ratings={"VIN": Rating(-0.3, 15.0), "VOUT": Rating(-0.3, 6.0)},
    grades={"I": Grade((-40.0, 85.0))},
    emulated_part="part.py:Regulator",
)


def reading(board, pin="VOUT"):
    with (plan.folder / "measured.log").open("a", encoding="utf-8") as log:
        log.write("x")
    board.power_up()
    return Reading(board.volts(pin))


def dropout(board):
    board.supply = 3.2
    return Reading(-reading(board).value + board.volts("VIN"))


@plan.proves_contact(needs=[volts("VOUT")])
def contact(board):
    board.power_up()
    return Check(board.volts("VOUT").nominal_value > 2.0, "the part is dead or missing")


plan.measures("output", needs=[volts("VOUT")])(reading)
plan.measures("output_25c", needs=[volts("VOUT")])(reading)
plan.measures("input", needs=[volts("VIN")])(lambda board: reading(board, "VIN"))
plan.measures("dropout", needs=[volts("VOUT")], supply=SWEPT)(dropout)
plan.measures("output_at_12v", needs=[volts("VOUT")], supply=12.0)(reading)
plan.measures("output_high_line", needs=[volts("VOUT")], supply=(9.0, 12.0))(reading)
"""

PART = """\
from hil.emulator import NEVER, Parameter, Part, laws


class Regulator(Part):
    pins = ("VIN", "VOUT")
    supply_pin = "VIN"
    usual_supply = 5.0
    parameters = {"output": Parameter(3.3, 0.01, per_kelvin=1e-4), "dropout": Parameter(0.12, 0.01)}

    def solve(self, pins, now):
        supply = pins["VIN"].load(laws.resistor(5e3))
        self.drift(supply)
        output = max(0.0, min(self.value["output"], supply - self.value["dropout"]))
        pins["VOUT"].load(laws.source(output, ohms=0.001, can_source=0.1, can_sink=1e-6))
        return NEVER

    def rating(self, pin, pins):
        return -0.3, 15.0 if pin == "VIN" else 6.0
"""

_SUPPLY_AND_METER = """\
part = "REG"
instruments.supply.model = "DP832"
instruments.meter.model = "34461A"
"""
_RELAYS = """\
instruments.relays = { role = "switch", model = "Numato8" }
leads = [
    { instrument = "supply", pin = "VIN" },
    { instrument = "meter", relays = { VIN = "relays:0", VOUT = "relays:1" } },
]
"""
_BY_HAND = (
    'leads = [{ instrument = "supply", pin = "VIN" }, { instrument = "meter", by_hand = ["VIN", "VOUT"] }]\n'
)
BENCHES = {
    "emulator": _SUPPLY_AND_METER + 'instruments.chamber.model = "F4T"\n' + _RELAYS,
    "emulator-basic": _SUPPLY_AND_METER + _RELAYS,
    "emulator-hand": _SUPPLY_AND_METER + _BY_HAND,
}


def write_plan(folder):
    (folder / "benches").mkdir(parents=True)
    files = {"table.csv": TABLE, "plan.py": PLAN, "part.py": PART}
    for name, text in (files | {f"benches/{name}.toml": text for name, text in BENCHES.items()}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "plan.py"


def times_measured(plan):
    log = plan.with_name("measured.log")
    return log.stat().st_size if log.exists() else 0


def lines_in(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stored(folder):
    """Each run with its results, in the order of measuring."""
    with Store(folder / "results.db") as store:
        return [(run, store.results(run.id)) for run in store.runs()]


class Person:
    """Gives the answers that it was handed, and calls `on_step` after each result."""

    def __init__(self, *answers, on_step=lambda: None, on_ask=lambda: None):
        self.answers, self.asked = list(answers), []
        self.stepped, self._on_ask = on_step, on_ask

    def ask(self, request):
        self.asked.append(request)
        self._on_ask()
        if not self.answers:
            raise NoOperator("nobody answered")
        return self.answers.pop(0)

    def move_lead(self, lead, pin):
        self.asked.append(pin)
        self._on_ask()

    def _ignore(self, *what):
        pass

    note = start = doing = arrived = leaving = stop = _ignore


def run(plan: Path, person=None, resume=False, **options):
    """`hil run` in this process, into the folder `out` beside the plan."""
    out = plan.with_name("out")
    person = person or Person()
    opener = partial(open_session, operator=person)
    return run_batch(load_target(str(plan)), Request(**options), out, person, opener, resume=resume)
