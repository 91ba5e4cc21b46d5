import pytest
from hypothesis.internal.conjecture import providers

from hil.plan.benches import builtin_benches
from hil.plan.loading import load_target

pytest.register_assert_rewrite("tests.testplans.every_plan", "tests.support")

# Hypothesis also draws the constants of whatever source is imported by then. A seeded test would so try other examples
# in each run, by the tests that went before it. There is no setting for this.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def bench_file(tmp_path):
    """Write one of a part's own benches as a user's file, with each (old, new) text replaced."""

    def write(part, *changes, like="emulator-board"):
        text = builtin_benches(load_target(part).plan)[like].read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "board.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write
