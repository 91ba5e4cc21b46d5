"""A scope on the rig, and the requests that its tests share."""

from contextlib import contextmanager

import numpy as np

from instruments.roles import Acquisition, Trigger, Window
from tests.rig import rig

LOGIC = {1: Window(-0.5, 5.5)}
QUICK = Acquisition(LOGIC, 200e-6, 0.2e-6)
ON_AN_EDGE = Acquisition(LOGIC, 1e-3, 1e-6, Trigger(1, 2.5, before=0.25e-3))


@contextmanager
def scope_on(model, leads=None, seed=None, rough=None):
    with rig("scope", model, leads or {1: "A", 2: "B"}, seed=seed, rough=rough) as bench:
        scope = bench.open_driver()
        scope.reset()

        def show(signal, pin="A"):
            scope.link.query("*OPC?")
            with bench.server.lock:
                bench.part.signals[pin] = signal
                bench.lab.solve()

        bench.show = show
        yield scope, bench
        scope.verify()


def capture(scope, acquisition):
    scope.arm(acquisition)
    assert scope.wait(0.1)
    return scope.fetch()


def times(trace):
    return trace.start + trace.interval * np.arange(len(trace.volts))
