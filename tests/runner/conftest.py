from contextlib import ExitStack

import pytest

from hil.bench.writing import write_emulated_bench
from hil.plan.benches import load_bench
from hil.plan.loading import load_target
from hil.runner.emulation import Emulation, UnitOptions
from tests.runner.small_plan import write_plan


@pytest.fixture
def plan(tmp_path):
    return write_plan(tmp_path / "reg")


@pytest.fixture
def out(plan):
    return plan.with_name("out")


@pytest.fixture
def serve(plan):
    """Start an emulator that a run reaches only through a bench file, as it would a real bench."""
    with ExitStack() as stack:

        def start(bench="emulator", rough=()):
            target = load_target(str(plan))
            emulation = stack.enter_context(
                Emulation(target, load_bench(target.plan, bench).file, UnitOptions(rough=rough))
            )
            path = plan.with_name("bench.toml")
            write_emulated_bench(emulation.file, path)
            return emulation, str(path)

        yield start
