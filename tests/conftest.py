import pytest

from hil.plan.benches import builtin_benches
from hil.plan.loading import load_target

pytest.register_assert_rewrite("tests.testplans.every_plan", "tests.support")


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
