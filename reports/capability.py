"""Ppk and its confidence interval."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

FEWEST_UNITS = 5  # below this the interval's normal approximation means nothing, so no Ppk is given
ENOUGH_UNITS = 30
CAPABLE = 1.33
CONFIDENCE = 0.95


def capability(n: Any, mean: Any, stdev: Any, low: Any, high: Any) -> pd.DataFrame:
    """Return `ppk`, `ppk_low` and `ppk_high` for columns of samples, by Bissell's approximation.

    With one limit, Ppk is against that limit and the interval is a lower bound alone.
    """
    usable = (n >= FEWEST_UNITS) & (stdev > 0) & (low != high)
    ppk = np.fmin(mean - low, high - mean) / (3 * stdev.where(usable))
    two_sided = low.notna() & high.notna()
    z = np.where(two_sided, NormalDist().inv_cdf((1 + CONFIDENCE) / 2), NormalDist().inv_cdf(CONFIDENCE))
    reach = z * np.sqrt(1 / (9 * n) + ppk**2 / (2 * (n - 1)))
    return pd.DataFrame({"ppk": ppk, "ppk_low": ppk - reach, "ppk_high": (ppk + reach).where(two_sided)})
