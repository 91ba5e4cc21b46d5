"""What imported from the first release still imports."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hil as framework
from tests.support import hil

ROOT = Path(__file__).parents[2]
LINES = (Path(__file__).parent / "released_imports.txt").read_text(encoding="utf-8").splitlines()[1:]


def python(code, *options):
    """A process of its own, since a module warns only when it is first imported."""
    return subprocess.run([sys.executable, *options, "-"], input=code, capture_output=True, text=True)


@pytest.mark.parametrize("order", [1, -1])
def test_every_module_imports_with_the_names_that_our_plans_took(order):
    code = ""
    for module, *names in map(str.split, LINES[::order]):
        code += f"from {module} import {', '.join(names)}\n" if names else f"import {module}\n"
    done = python(code)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("code", "warning"),
    [
        ("import hil.board", "hil.board has moved to hil.bench.board"),
        ("import hil; hil.errors.BenchError", "hil.errors has moved to hil.basics.errors"),
        ("from hil.results import Plot", "hil.results.Plot has moved to hil.datasheet.results.Plot"),
        (
            "from hil.waveform import sweeps",
            "hil.waveform.sweeps has moved to testplans.gen3.sweeps.find_sweeps",
        ),
    ],
)
def test_an_old_import_warns_and_names_the_new_place(code, warning):
    done = python(code, "-W", "error::DeprecationWarning")
    assert f"MovedWarning: {warning}" in done.stderr


def test_an_old_name_is_the_very_same_thing_and_an_unknown_one_is_not_made_up():
    code = """
import hil, hil.emulator, pytest
from hil.errors import *
from hil.emulator.node import Node
assert (PartFailure, Node) == (hil.PartFailure, hil.emulator.Pin)
for wrong in ("from hil.errors import Colour", "import hil.batch.colour", "from hil.waveform import colour"):
    with pytest.raises(ImportError):
        exec(wrong)
"""
    done = python(code)
    assert done.returncode == 0, done.stderr


def test_a_plan_with_an_old_import_runs_and_is_told_where(tmp_path):
    plan = shutil.copytree(ROOT / "examples" / "regulator", tmp_path / "reg") / "plan.py"
    plan.write_text(
        "from hil.readings import magnitude\n" + plan.read_text(encoding="utf-8"), encoding="utf-8"
    )
    done = hil("run", plan, cwd=tmp_path)
    assert done.returncode == 0
    assert "plan.py:1: MovedWarning: hil.readings has moved to hil.datasheet.readings" in done.stderr


def test_the_framework_has_three_loose_files():
    loose = {path.name for path in Path(framework.__file__).parent.iterdir() if path.is_file()}
    assert loose == {"__init__.py", "__main__.py", "py.typed"}
