"""A program written against docs/interface.txt keeps working. Add to that file; never change or drop a line."""

import importlib
import re

import pytest

from tests.docs.interface import breaches, call_breaches, promises, undocumented


def test_every_promise_is_kept():
    assert not {promise: found for promise in promises() if (found := breaches(promise))}


@pytest.mark.parametrize("package", ["hil", "hil.methods", "hil.waveform", "hil.emulator", "reports"])
def test_a_package_exports_only_what_is_promised(package):
    listed = {found[1] for each in promises() if (found := re.match(rf"{re.escape(package)}\.(\w+)", each))}
    assert set(importlib.import_module(package).__all__) == listed - {"methods", "waveform", "emulator"}


@pytest.mark.parametrize(
    ("promise", "breach"),
    [
        ("hil.within(value, bound, shape)", "shape is gone"),
        ("hil.within(bound, value)", "bound has moved"),
        ("hil.within(value)", "bound is new and required"),
        ("hil.Reading(value, point='A')", "the default of point has changed"),
        ("hil.Result has value colour", "colour is gone"),
        ("instruments.roles.Meter must define reset", "it asks for read_voltage too"),
        ("$ hil run --rows --colour", "--colour is gone"),
    ],
)
def test_a_broken_promise_is_seen(promise, breach):
    assert breach in breaches(promise)


def test_a_new_optional_argument_breaks_nothing():
    assert not call_breaches("(pin, *, limit=None)", lambda pin, volts=0, *, fast=False, limit=None: None)


def test_every_public_name_has_a_docstring_that_explains_its_arguments():
    missing = [f"{promise}: {found}" for promise in promises() if (found := undocumented(promise))]
    assert not missing, "\n".join(missing)


def test_an_argument_that_no_docstring_explains_is_seen():
    assert undocumented("hil.within(value, colour)") == ["colour is not explained"]
    assert undocumented("hil.bench.stimulus.Stimulus") == ["it has no docstring"]
