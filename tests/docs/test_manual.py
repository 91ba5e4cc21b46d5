"""The manual says what the product does."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs import generate
from hil.basics.errors import UsageError
from hil.datasheet.rows import Kind
from hil.plan.loading import installed_parts, load_target

ROOT = Path(__file__).parents[2]
TUTORIAL = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
FILES = dict(re.findall(r"(?ms)^`regulator/([\w./]+)`.*?^```\w+\n(.*?)^```", TUTORIAL))


def test_the_tutorial_works_as_written_outside_the_checkout(tmp_path):
    for name, text in FILES.items():
        assert text == (ROOT / "examples" / "regulator" / name).read_text(encoding="utf-8")
        (tmp_path / "regulator" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "regulator" / name).write_text(text, encoding="utf-8")
    environment = os.environ | {
        "PATH": os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    }
    said = ""
    for line in re.search(r"(?s)```sh\n(.*?)```", TUTORIAL)[1].splitlines():
        command, _, remark = line.partition("#")
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == (1 if "fails" in remark else 0), done.stdout + done.stderr
        said += done.stdout
    assert "dropout 300.0 mV" in said
    assert "4 passed" in said
    assert "A001 GO" in said


def test_a_plan_that_leaves_a_row_without_a_procedure_is_refused(tmp_path):
    shutil.copytree(ROOT / "examples" / "regulator", tmp_path / "regulator")
    with (tmp_path / "regulator" / "table.csv").open("a", encoding="utf-8") as table:
        table.write("ripple,Ripple,,,1,2,mV,limit\n")
    with pytest.raises(UsageError, match="without a procedure: ripple"):
        load_target(str(tmp_path / "regulator"))


@pytest.mark.parametrize("part", generate.PARTS)
def test_a_parts_page_is_what_its_plan_gives(part):
    page = (generate.FOLDER / f"{part}.md").read_text(encoding="utf-8")
    assert page == generate.page(part), "run: python docs/generate.py"


def test_all_298_rows_are_there_and_295_are_measured():
    plans = [load_target(part, any_variant=True).plan for part in installed_parts() if part.startswith("LX")]
    rows = [(plan, row) for plan in plans for row in plan.rows.values() if row.kind is not Kind.CHECK]
    assert (len(rows), sum(bool(plan.procedures(row)) for plan, row in rows)) == (298, 295)


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
            path = page.parent / target
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
                assert anchor in [
                    re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
                ], page.name
