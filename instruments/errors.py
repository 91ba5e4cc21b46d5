"""How an instrument fails. None of these says anything about the part under test."""


class InstrumentError(Exception):
    """An instrument refused a command, or does not hold the setting that it was given."""


class LinkError(InstrumentError):
    """The link could not be opened, was lost, or gave no whole reply before its deadline."""


class NoReply(LinkError):
    """The link is open, but no whole reply came before its deadline."""


class Unreachable(LinkError):
    """A whole time-out passed with no sign that a connection or a command was even accepted."""


class BadReply(InstrumentError):
    """A reply does not have the form that the query has."""


class InvalidReading(InstrumentError):
    """An overload or a reading in compliance, which must never become a value."""


class OutOfRange(InstrumentError):
    """A request is beyond the model's range, memory or bandwidth. Nothing was sent."""
