"""The tolerance of a fitted component."""

from hil import Uncertain


def over_marked(fitted: Uncertain) -> Uncertain:
    """Return a component's true value over its marked one: 1, with its tolerance."""
    return fitted / fitted.nominal_value
