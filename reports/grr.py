"""Crossed gauge repeatability and reproducibility, by ANOVA as in the AIAG MSA manual."""

import math
from typing import Any

import numpy as np
import pandas as pd

from reports import text
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.population import only_population

_POOL_ABOVE_P = 0.25  # an interaction this likely by chance is counted as repeatability
_STUDY_SIGMAS = 6
_FIGURES = [
    *("percent_grr", "ndc", "percent_repeatability", "percent_reproducibility", "percent_part"),
    *("percent_tolerance", "sigma_grr", "sigma_part", "interaction_p", "units", "operators", "trials"),
]


def gauge_rr(dataset: Dataset) -> pd.DataFrame:
    """Return a gauge R&R of `dataset`: a line for each row and corner. Percentages are of study variation.

    A line that cannot be analysed has no figures, and `refused` says why. If none can, raises ReportError.
    """
    population = only_population(dataset, "a gauge study")
    results = population.results
    readings = results[results.value.notna()].join(population.runs[["serial", "operator"]], on="attempt")
    if readings.empty:
        raise ReportError("There are no measured values for a gauge study.")
    lines = []
    for _, study in readings.groupby(["row_id", "corner"]):
        first = study.iloc[0]
        row = population.rows.loc[first.row_id]
        line = {"part": population.part, "row": row.row, "unit": row.unit, "emulated": population.emulated}
        line |= {"temperature": first.temperature, "supply": first.supply, "widened": study.widened.any()}
        try:
            lines.append(line | _anova(_crossed(study), study.high.min() - study.low.max()) | {"refused": ""})
        except ReportError as error:
            lines.append(line | {"refused": str(error)})
    if all(line["refused"] for line in lines):
        raise ReportError(f"No row can be analysed. {lines[0]['row']}: {lines[0]['refused']}")
    columns = ["part", "row", "temperature", "supply", *_FIGURES, "unit", "widened", "emulated", "refused"]
    whole = dict.fromkeys(["ndc", "units", "operators", "trials"], "Int64")
    return pd.DataFrame(lines, columns=columns).astype(whole)


def _crossed(study: pd.DataFrame) -> Any:
    """Return the values by unit, operator and trial, or say why they are not a balanced study."""
    for column, what in (("serial", "a serial number"), ("operator", "an operator")):
        if (study[column] == "").any():
            raise ReportError(f"every reading needs {what}, and some have none.")
    counts = pd.crosstab(study.unit_id, study.operator)
    for found, what in zip(counts.shape, ("units", "operators"), strict=True):
        if found < 2:
            raise ReportError(f"too few {what}: a gauge study needs at least 2, and this has 1.")
    cells = counts.to_numpy()
    trials = np.bincount(cells[cells > 0]).argmax()
    if (cells != trials).any():
        unit, operator = np.argwhere(cells != trials)[0]
        serial = study.serial[study.unit_id == counts.index[unit]].iloc[0]
        raise ReportError(
            f"the study is unbalanced: operator {counts.columns[operator]} has "
            f"{text.counted(int(cells[unit, operator]), 'reading')} of serial {serial}, where most have {trials}. "
            "Every operator must measure every unit equally often."
        )
    if trials < 2:
        raise ReportError("too few trials: each operator must measure each unit at least twice.")
    return study.sort_values(["unit_id", "operator"]).value.to_numpy().reshape(*cells.shape, trials)


def _anova(values: Any, tolerance: float) -> dict[str, Any]:
    from scipy.special import fdtrc

    if not np.ptp(values, axis=(1, 2)).any():
        raise ReportError("each unit always read the same, so the readings are too coarse to show any error.")
    units, operators, trials = values.shape
    values = values - values.mean()
    of_cell, of_unit, of_operator = values.mean(2), values.mean((1, 2)), values.mean((0, 2))
    error_df, interaction_df = units * operators * (trials - 1), (units - 1) * (operators - 1)
    unit_ms = operators * trials * (of_unit**2).sum() / (units - 1)
    operator_ms = units * trials * (of_operator**2).sum() / (operators - 1)
    interaction_ms = trials * ((of_cell - of_unit[:, None] - of_operator) ** 2).sum() / interaction_df
    error_ms = ((values - of_cell[..., None]) ** 2).sum() / error_df
    p = float(fdtrc(interaction_df, error_df, interaction_ms / error_ms)) if error_ms else 0.0
    if p > _POOL_ABOVE_P:
        pooled = (error_ms * error_df + interaction_ms * interaction_df) / (error_df + interaction_df)
        error_ms = interaction_ms = pooled

    reproducibility = max(0, operator_ms - interaction_ms) / (units * trials)
    reproducibility += max(0, interaction_ms - error_ms) / trials
    gauge, part = error_ms + reproducibility, max(0, unit_ms - interaction_ms) / (operators * trials)
    variances = {"grr": gauge, "repeatability": error_ms, "reproducibility": reproducibility, "part": part}
    return {
        **{f"percent_{name}": 100 * math.sqrt(each / (gauge + part)) for name, each in variances.items()},
        "ndc": max(1, int(1.41 * math.sqrt(part / gauge))),
        "percent_tolerance": 100 * _STUDY_SIGMAS * math.sqrt(gauge) / tolerance
        if tolerance > 0
        else math.nan,
        "sigma_grr": math.sqrt(gauge),
        "sigma_part": math.sqrt(part),
        "interaction_p": p,
        "units": units,
        "operators": operators,
        "trials": trials,
    }
