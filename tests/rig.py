"""A driver talking to its twin over loopback, with a plain network in the socket."""

from contextlib import contextmanager
from types import SimpleNamespace

from hil.bench.clock import VirtualClock
from hil.bench.file import BenchFile
from hil.emulator import laws
from hil.emulator.lab import Lab
from hil.emulator.part import NEVER, Part
from hil.emulator.roughness import World
from hil.emulator.server import Server
from instruments.catalog import connect
from instruments.ports import Address


class Network(Part):
    """Pins A to D are each `ohms` to ground, unless a test puts a signal of its own in `signals`."""

    pins = ("A", "B", "C", "D")
    supply_pin = "A"
    usual_supply = 5.0
    parameters = {}  # noqa: RUF012

    def __init__(self):
        super().__init__()
        self.ohms = dict.fromkeys(self.pins, 1e9)
        self.signals = {}

    def solve(self, pins, now):
        for name, node in pins.items():
            if name in self.signals:
                node.show(self.signals[name])
            else:
                node.load(laws.resistor(self.ohms[name]))
        return NEVER

    def rating(self, pin, pins):
        return -1e4, 1e4


@contextmanager
def rig(role, model, leads, *, seed=None, components=(), real_time=False, rough=None):
    """Serve one instrument, named "it". `leads` maps a channel to a pin, or to more keys of a lead.

    The world is ideal but for the sizes in `rough`, by name.
    """
    bench = BenchFile.model_validate(
        {
            "instruments": {"it": {"role": role, "model": model}},
            "leads": [
                {"instrument": "it", "channel": channel} | ({"pin": to} if isinstance(to, str) else to)
                for channel, to in leads.items()
            ],
            "components": list(components),
        }
    )
    server = Server(Lab(bench, Network(), seed, World(sizes=rough or {}, is_ideal=True)), real_time)
    clock = None if real_time else VirtualClock(server.clock_port)
    drivers = []

    def open_driver():
        drivers.append(connect("it", role, Address(server.address("it"), timeout=2.0), clock, model))
        return drivers[-1]

    try:
        yield SimpleNamespace(
            server=server,
            lab=server.lab,
            part=server.lab.part,
            twin=server.twins["it"],
            address=server.address("it"),
            clock=clock,
            open_driver=open_driver,
        )
    finally:
        for driver in drivers:
            driver.link.close()
        if clock:
            clock.close()
        server.close()
