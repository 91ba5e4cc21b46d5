"""Opens a VISA resource as the kind of port that it is."""

import socket
import sys
from concurrent.futures import Future
from dataclasses import replace
from threading import Thread
from typing import Any

from instruments.errors import LinkError, Unreachable
from instruments.ports.base import Address, Port
from instruments.ports.serial_ports import open_serial
from instruments.ports.visa_calls import backend_session
from instruments.ports.visa_messages import MessagePort
from instruments.ports.visa_streams import SocketPort, VendorSerialPort, VendorSocketPort

# By a word of pyvisa-py's complaint that it lacks the library for a bus.
_ADVICE = {
    "PyUSB": "USB needs the extra 'usb'. In hil's source folder, run: python -m pip install \".[usb]\"",
    "linux-gpib": "GPIB needs the VISA library of the adapter's maker. "
    'Install it, and put visa_library = "@ivi" in the bench file',
}


def open_visa(address: Address, baud: int, xonxoff: bool) -> Port:
    import pyvisa

    # The manager is shared by all resources of a backend, so it is never closed here.
    manager = pyvisa.ResourceManager(address.visa_library)
    is_pyvisa_py = type(manager.visalib).__module__.startswith("pyvisa_py")
    if address.is_serial and is_pyvisa_py:
        # It would use pyserial too, but share the port, and set it up again in each exchange.
        return open_serial(replace(address, resource=_serial_name(address.resource)), baud, xonxoff)
    if address.is_serial:
        return VendorSerialPort(_open(manager, address), address.timeout, baud, xonxoff)
    if address.resource.upper().endswith("::SOCKET"):
        resource = _open(manager, address)
        is_ours = isinstance(getattr(backend_session(resource), "interface", None), socket.socket)
        return SocketPort(resource) if is_ours else VendorSocketPort(resource)
    if address.resource.upper().startswith("TCPIP"):
        return MessagePort(_open_in_time(manager, address), address.timeout)
    return MessagePort(_open(manager, address), address.timeout)


def _serial_name(resource: str) -> str:
    """Return the port in `ASRL3::INSTR` or `ASRL/dev/ttyUSB0::INSTR`."""
    name = resource[len("ASRL") :].rpartition("::")[0]
    return f"COM{name}" if sys.platform == "win32" and name.isdigit() else name


def _open(manager: Any, address: Address) -> Any:
    try:
        return manager.open_resource(address.resource, open_timeout=int(address.timeout * 1000))
    except ValueError as error:
        for word, advice in _ADVICE.items():
            if word in str(error):
                raise LinkError(advice) from error
        raise


def _open_in_time(manager: Any, address: Address) -> Any:
    """pyvisa-py waits 5 s for each step of opening VXI-11 or HiSLIP, whatever time-out it is given."""
    opening: Future[Any] = Future()

    def open_resource() -> None:
        try:
            opening.set_result(_open(manager, address))
        except Exception as error:
            opening.set_exception(error)

    # A resource that opens too late has no owner, and so closes itself.
    thread = Thread(target=open_resource, name=f"opening {address.resource}", daemon=True)
    thread.start()
    thread.join(address.timeout)
    if not opening.done():
        raise Unreachable(f"the link cannot be opened: no answer within {address.timeout:g} s")
    return opening.result()
