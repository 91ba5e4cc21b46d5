"""Bytes to and from an instrument, over VISA or a serial port, with a time limit on every call."""

from instruments.ports.base import Address, Port, as_link_error
from instruments.ports.serial_ports import open_serial
from instruments.ports.visa_ports import open_visa

__all__ = ["Address", "Port", "open_port"]


def open_port(address: Address, baud: int, xonxoff: bool) -> Port:
    opener = open_visa if address.is_visa else open_serial
    with as_link_error(address.timeout, "cannot be opened"):
        return opener(address, address.baud or baud, xonxoff)
