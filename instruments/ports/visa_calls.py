"""The calls to PyVISA that its kinds of port share."""

from typing import Any


def backend_session(resource: Any) -> Any:
    """Return pyvisa-py's own session, for what it offers no attribute for. Other libraries give None."""
    return getattr(resource.visalib, "sessions", {}).get(resource.session)


def set_timeout(resource: Any, seconds: float) -> None:
    resource.timeout = max(1.0, seconds * 1000)  # under 1 ms, VISA does not wait at all


def read(resource: Any, count: int) -> bytes | None:
    """Return what one read of up to `count` bytes gives, or None if it times out."""
    from pyvisa import VisaIOError
    from pyvisa.constants import StatusCode

    try:
        with resource.ignore_warning(StatusCode.success_max_count_read):
            data, _ = resource.visalib.read(resource.session, count)
    except VisaIOError as error:
        if error.error_code != StatusCode.error_timeout:
            raise
        return None
    return bytes(data)  # HiSLIP gives a bytearray
