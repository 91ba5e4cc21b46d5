"""A station in this process, on an emulated bench whose truth a test can see."""

from contextlib import closing, contextmanager
from dataclasses import replace

from hil.emulator.faults import outputs_on
from hil.runner.results_folder import ResultsFolder
from hil.station.flow import load_flow
from hil.station.flow_runner import FlowRunner
from hil.station.shift import Station
from tests.support import socket

PARTS = ("LX1686", "LX1688", "LX1689", "LX1691", "LXMG1621-01")


def flow_file(folder, *steps, top=""):
    """Each step is the text of one, or else a row."""
    texts = (step if "=" in step else f'rows = "{step}"' for step in steps)
    path = folder / "flow.toml"
    path.write_text(top + "".join(f"\n[[steps]]\n{text}\n" for text in texts), encoding="utf-8")
    return str(path)


class Rig:
    def __init__(self, bench, flow, folder):
        self.emulation = bench.emulation
        self.store = folder.store
        self.flow = flow
        self.station = Station(bench.session, FlowRunner(bench.target, bench.session.bench, flow), folder)

    def test(self, settings=None, defects=(), serial="1"):
        listed = [f"{row}={value!r}" for row, value in (settings or {}).items()]
        self.emulation.options = replace(self.emulation.options, settings=listed, defects=defects)
        return self.station.test(serial)

    @property
    def results(self):
        """Those of the last unit, as they are stored, by row."""
        return {each.row.id: each for each in self.store.results(self.store.runs()[-1].id)}

    @property
    def is_off(self):
        twins, nodes = self.emulation.server.twins.values(), self.emulation.lab.nodes.values()
        return not any(map(outputs_on, twins)) and all(abs(node.volts) < 0.1 for node in nodes)


@contextmanager
def rig(folder, part="LX1691", flow="production", bench="emulator-basic"):
    with socket(part, bench) as opened, closing(ResultsFolder(folder / "out")) as results:
        yield Rig(opened, load_flow(opened.target, flow), results)
