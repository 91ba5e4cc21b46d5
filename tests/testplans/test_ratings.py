"""Each plan's ratings against the datasheet's absolute maximum ratings, typed here a second time."""

from collections import defaultdict

import pytest

from hil.plan.loading import load_target

SUPPLY = 4.0
OVER_SUPPLY = (-0.3, SUPPLY + 0.5)
SENSE = "I_SNS OV_SNS OC_SNS"
# By pins; "*" is every other pin. Two supply ratings are illegible, and stand at the operating maximum.
RATED = {
    "LX1686": {"VDD VDD_P": (-0.3, 5.5), "*": OVER_SUPPLY},
    "LX1688": {
        "VDD VDD_P": (-0.3, 5.5),
        "BEPOL ENABLE SLAVE PHA_SYNC RMP_RST FAULT AOUT BOUT": OVER_SUPPLY,
        "*": (-0.1, SUPPLY + 0.5),
    },
    "LX1689": {
        "V_BATT": (-0.3, 30.0),
        "ENABLE": (-0.3, 7.0),
        "BRITE_IN EA_IN DIM_CLK DIM_MODE DIV_248": (-0.3, 5.5),
        SENSE: (-10.05, 10.05),  # the table's 10 V and a source's error; the rating of 25 V is for transients
        "*": (-0.3, 0.5),  # above a regulator, which is off while ENABLE is low
    },
    "LX1691": {"VDDP": (-0.3, 6.0), SENSE: (-10.0, 10.0), "*": OVER_SUPPLY},
    "LXMG1621": {"VIN": (-0.3, 18.0), "BRITE": (-0.3, 6.5), "SLEEP VSYNC": (-0.3, SUPPLY), "*": (0.0, 0.0)},
}


@pytest.mark.parametrize("part", RATED)
def test_the_ratings_are_the_datasheets(part):
    plan = load_target(part, any_variant=True).plan
    levels = defaultdict(float, {plan.power.pin: SUPPLY})
    named = {pin: span for pins, span in RATED[part].items() for pin in pins.split()}
    assert named.keys() - {"*"} <= plan.ratings.keys()
    assert {pin: (each.low, each.ceiling(levels)) for pin, each in plan.ratings.items()} == {
        pin: named.get(pin, named["*"]) for pin in plan.ratings
    }
