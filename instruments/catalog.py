"""Finds the driver for a model's name, or for whatever answers at an address."""

import importlib
import logging
import pkgutil
from functools import cache
from importlib.metadata import entry_points

import instruments.drivers
from instruments.clock import Clock
from instruments.errors import BadReply, InstrumentError, NoReply
from instruments.link import Link, PortOpener
from instruments.ports import Address, open_port
from instruments.roles import Instrument

_log = logging.getLogger(__name__)

# A Keysight DSO-X 2024A is reported to take about 10 s over its first reply on this port.
_SLOW_SCOPE_PORT = "::5025::SOCKET"
_SLOW_FIRST_REPLY = 10.0  # seconds, in addition to the time-out


def _checked(driver: object) -> type[Instrument]:
    if not (isinstance(driver, type) and issubclass(driver, Instrument) and hasattr(driver, "role")):
        raise TypeError("it is not a subclass of one of the roles in instruments.roles")
    if driver.__abstractmethods__:
        raise TypeError(f"it lacks {', '.join(sorted(driver.__abstractmethods__))}")
    if not getattr(driver, "models", None):
        raise TypeError("it lists no models")
    return driver


@cache
def drivers() -> tuple[type[Instrument], ...]:
    """Return the drivers of other packages (entry point group `hil.drivers`), then our own."""
    found: list[type[Instrument]] = []
    for point in entry_points(group="hil.drivers"):
        try:
            found.append(_checked(point.load()))
        except Exception as error:
            raise InstrumentError(f"the driver {point.value} cannot be loaded: {error}") from error
    for listed in pkgutil.iter_modules(instruments.drivers.__path__):
        module = importlib.import_module(f"instruments.drivers.{listed.name}")
        found += [
            each
            for each in vars(module).values()
            if isinstance(each, type) and each.__module__ == module.__name__ and "models" in vars(each)
        ]
    return tuple(found)


def models(role: str) -> dict[str, type[Instrument]]:
    return {model: each for each in reversed(drivers()) if each.role == role for model in each.models}


def _serial_advice(link: Link, candidates: list[type[Instrument]]) -> str:
    """A serial instrument gives no answer if it is asked at another rate, or in another model's way."""
    advice = (
        f"It was asked at {link.address.baud or link.framing.baud} baud: if it has another rate, give 'baud'"
    )
    others = [model for each in candidates if each.framing != link.framing for model in each.models]
    if others:
        advice += f". If it is one of {', '.join(others)}, give its 'model'"
    return f"{advice} in the bench file"


def connect(
    name: str, role: str, address: Address, clock: Clock, model: str = "", opener: PortOpener = open_port
) -> Instrument:
    """Open one address and return the driver for what answers there. A `model`, if given, must be it."""
    known = models(role)
    if not known or (model and model not in known):
        raise InstrumentError(f"{name}: no driver for a {role} '{model}' (known: {', '.join(sorted(known))})")
    candidates = [known[model]] if model else [each for each in drivers() if each.role == role]
    # Without a model, a VISA resource is asked in SCPI, and a bare serial port in a serial model's way.
    plain = [each for each in candidates if each.framing.command_end.endswith(b"\n") == address.is_visa]
    first = (plain or candidates)[0]
    link = Link(name, address, first.framing, opener)
    if role == "scope" and address.resource.upper().endswith(_SLOW_SCOPE_PORT):
        link.first_reply_time = _SLOW_FIRST_REPLY
    try:
        for _ in range(2):  # the first reply can be one that an aborted run left on its way
            try:
                identity = first.identify(link, clock)
            except BadReply as error:
                identity = str(error)
            except NoReply as error:
                if not address.is_serial:
                    raise
                raise NoReply(f"{error}. {_serial_advice(link, candidates)}") from error
            for driver in candidates:
                found = driver.recognize(identity)
                if found and not driver.tells_model:
                    if not model:
                        raise InstrumentError(
                            f"{name} at {address.resource} cannot tell which model it is. "
                            f"Give its 'model' in the bench file: one of {', '.join(driver.models)}"
                        )
                    found = model
                if found and model in ("", found):
                    _log.info("%s is a %s, driven by %s", name, found, driver.__name__)
                    link.framing = driver.framing
                    link.marker = (driver.identity_query, identity)
                    return driver(link, clock, found, identity)
            _log.warning("%s gave an identity that no driver knows: %r", name, identity)
            link.request_resync()
        expected = f"a {model}" if model else f"a known {role} ({', '.join(sorted(models(role)))})"
        raise InstrumentError(f"{name} at {address.resource} is not {expected}: it says {identity[:120]!r}")
    except BaseException:
        link.close()
        raise
