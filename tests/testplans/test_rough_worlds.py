"""A seeded sample of benchmarks/rough_worlds.py: each part's whole table on each bench, in a world of its own."""

from itertools import product

import pytest

from benchmarks.rough_worlds import BENCHES, PARTS, Case, run

CASES = [Case(*each, seed, bad_values=2) for seed, each in enumerate(product(PARTS, BENCHES), 100)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.part}-{case.bench}-{case.seed}")
def test_a_good_part_passes_and_a_bad_value_does_not(case):
    found = run(case)
    assert (found.broken, found.escapes) == ({}, {})
    assert found.bad_values == 2
    assert len(found.outside_u) <= max(1, 0.05 * found.readings), found.outside_u
