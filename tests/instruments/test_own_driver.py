"""A driver in a user's own package is found through its entry point."""

import sys

import pytest

from instruments import catalog
from instruments.clock import WallClock
from instruments.errors import InstrumentError
from instruments.ports import Address
from instruments.roles import Measured
from tests.instruments.mock import Mock

SOURCE = """
from instruments.roles import Measured, Meter
from instruments.scpi import ScpiInstrument, parse_reading


class AcmeMeter(ScpiInstrument, Meter):
    models = {"DM1": 1}
    vendors = ("ACME",)
    input_resistance = 10e6

    def reset(self):
        self.link.write("*RST")

    def read_voltage(self, most):
        return Measured(parse_reading(self.link.query("READ?")), 1e-3)


class Replacement(AcmeMeter):
    models = {"34461A": 1}
    vendors = ("KEYSIGHT",)


class Unfinished(Meter):
    models = {"DM2": 1}


class Nameless(AcmeMeter):
    models = {}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(target):
        (tmp_path / "acme_drivers.py").write_text(SOURCE, encoding="utf-8")
        record = tmp_path / "acme_drivers-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text("Name: acme-drivers\nVersion: 1.0\n", encoding="utf-8")
        (record / "entry_points.txt").write_text(f"[hil.drivers]\nacme = {target}\n", encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
        catalog.drivers.cache_clear()

    yield install
    catalog.drivers.cache_clear()
    sys.modules.pop("acme_drivers", None)


def test_it_is_recognized_and_used(install):
    install("acme_drivers:AcmeMeter")
    with Mock({"*IDN?": b"Acme,DM1,7,1.0\n", "READ?": b"1.25\n"}) as mock:
        meter = catalog.connect("meter", "meter", Address(mock.resource), WallClock())
        assert (meter.model, meter.read_voltage(2)) == ("DM1", Measured(1.25, 1e-3))
        meter.link.close()


@pytest.mark.parametrize("model", ["", "34461A"])
def test_it_takes_the_place_of_ours_for_the_same_model(install, model):
    install("acme_drivers:Replacement")
    with Mock({}) as mock:
        meter = catalog.connect("meter", "meter", Address(mock.resource), WallClock(), model)
        assert type(meter).__name__ == "Replacement"
        meter.link.close()


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("acme_driver:AcmeMeter", "No module named"),
        ("acme_drivers:parse_reading", "not a subclass of one of the roles"),
        ("acme_drivers:Unfinished", "lacks read_voltage, recognize, reset, verify"),
        ("acme_drivers:Nameless", "lists no models"),
    ],
)
def test_a_broken_one_is_named_with_the_cause(install, target, cause):
    install(target)
    with pytest.raises(InstrumentError, match=f"the driver {target} cannot be loaded: .*{cause}"):
        catalog.drivers()
