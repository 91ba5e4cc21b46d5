import math
from dataclasses import replace

import pytest

import reports
from tests.reports.made_up import VOLTS, dataset, judged, run


def study(value, serials="123", operators="AB", trials=2):
    return [
        (run(serial, operator=operator), [judged(VOLTS, value(i, j, k)) for k in range(trials)])
        for i, serial in enumerate(serials)
        for j, operator in enumerate(operators)
    ]


def noisy(unit, operator, trial):
    return 2 + unit / 10 + trial / 100


def test_a_real_interaction_counts_as_reproducibility():
    # Cell means 0, 2 / 12, 10, each read ± 0.5. Mean squares: unit 200, operator 0, interaction 8, error 0.5.
    cells = [[0, 2], [12, 10]]
    (line,) = reports.gauge_rr(dataset(*study(lambda i, j, k: cells[i][j] + k - 0.5, "12"))).itertuples()
    assert line.sigma_grr**2 == pytest.approx(0.5 + (8 - 0.5) / 2)
    assert line.sigma_part**2 == pytest.approx((200 - 8) / 4)
    assert (line.percent_grr, line.ndc) == (pytest.approx(100 * math.sqrt(4.25 / 52.25)), 4)
    assert line.percent_tolerance == pytest.approx(600 * math.sqrt(4.25) / 2)


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (study(noisy)[:-1], "unbalanced: operator B has 0 readings of serial 3, where most have 2"),
        (study(noisy) + study(noisy)[:1], "operator A has 4 readings of serial 1"),
        (study(noisy, serials="1"), "too few units"),
        (study(noisy, operators="A"), "too few operators"),
        (study(noisy, trials=1), "too few trials"),
        (study(noisy, operators=[""]), "needs an operator"),
        (study(noisy, serials=["", "1"]), "needs a serial number"),
        (study(lambda i, j, k: 2 + i / 10), "too coarse"),
        ([*study(noisy), (run("9", part="LX1686"), [])], "several parts"),
        ([*study(noisy), (run("9", emulated=True), [])], "never pooled"),
    ],
)
def test_refusals_name_the_cause(runs, message):
    with pytest.raises(reports.ReportError, match=message):
        reports.gauge_rr(dataset(*runs))


def test_one_row_that_cannot_be_analysed_leaves_the_others():
    runs = study(noisy)
    runs[0][1].append(judged(replace(VOLTS, id="other", number=20), 2.0))
    good, refused = reports.gauge_rr(dataset(*runs)).itertuples()
    assert (good.refused, good.trials) == ("", 2)
    assert "too few units" in refused.refused
    assert math.isnan(refused.percent_grr)
