"""Reading a results CSV or workbook, ours or anyone's, into tables."""

import hashlib
import unicodedata
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hil.basics.errors import UsageError
from hil.datasheet.results import Run, Verdict
from hil.datasheet.rows import Kind
from hil.files.columns import categorical, codes_of, constant, map_text
from hil.files.sheets import Layout, Sheet, read_sheet
from hil.results.sources.source import IN_ROW_UNIT, ROW_TEXTS, Filters, ResultsSource
from hil.results.sources.stored import runs_frame
from hil.results.store.records import pack_run

_LAYOUT = Layout(
    texts=("part", "serial", "lot", "operator", "row", "unit", "verdict", "reason", "emulated"),
    numbers=("temperature", "supply", *IN_ROW_UNIT),
    required=("part", "serial", "row", "value", "unit", "low", "high"),
    max_bytes=500_000_000,
)
_OF_RUN = ["part", "lot", "serial", "operator", "emulated"]
_VERDICTS = [str(verdict) for verdict in Verdict]
_VERDICT_WORDS = {word: word for word in ("", *_VERDICTS)} | {"passed": "pass", "failed": "fail"}
# A spreadsheet that saves the file again writes these in its own language.
_TRUTH_WORDS = (
    {"": ""}
    | dict.fromkeys(["true", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar"], "true")
    | dict.fromkeys(["false", "no", "n", "0", "falsch", "faux", "falso", "onwaar"], "false")
)
_WIDENED = r"wider than the datasheet"


def read_results_file(path: Path, filters: Filters) -> ResultsSource:
    if filters.since or filters.until:
        raise UsageError(
            f"{path}: a results CSV holds no dates to filter by. Give its results folder instead."
        )
    sheet = read_sheet(path, _LAYOUT)
    frame = sheet.frame
    sheet.refuse_any(frame["part"] == "", "the part is not named")
    sheet.refuse_any(frame["low"] > frame["high"], "low {low} is above high {high}")
    sheet.refuse_any(frame["uncertainty"] < 0, "the uncertainty {uncertainty} is negative")
    _translate(sheet, "verdict", _VERDICT_WORDS, f"one of {', '.join(_VERDICTS)}")
    _translate(sheet, "emulated", _TRUTH_WORDS, "true or false")
    _settle_letter_case(frame)
    _refuse_unknown_units(sheet)
    frame["place"] = frame.index
    frame.index = pd.RangeIndex(len(frame))

    of_run = frame.groupby(_OF_RUN, observed=True, sort=False).ngroup().to_numpy()
    runs = _made_up_runs(frame[_OF_RUN].iloc[np.unique(of_run, return_index=True)[1]], path)
    frame["run"] = categorical(runs["run"].tolist(), of_run)
    same_reading = frame.groupby(
        ["run", "row", "temperature", "supply"], observed=True, sort=False, dropna=False
    )
    frame["repeat"] = same_reading.cumcount() + 1
    _complete_verdicts(frame)
    _describe_rows(frame)

    source = ResultsSource(sheet.name, runs, frame.drop(columns=_OF_RUN))
    wanted = pd.Series(filters.part is None, runs.index) | (
        runs["part"].str.lower() == str(filters.part).lower()
    )
    for name, text in filters.exact().items():
        wanted &= runs[name] == text
    source.keep(wanted)
    return source


def _refuse_unknown_units(sheet: Sheet) -> None:
    """Without a serial number a second reading may be a repeat or another unit. Ours lists repeats together."""
    frame = sheet.frame
    nameless = frame.loc[frame["serial"] == "", [*_OF_RUN, "row", "temperature", "supply"]]
    if nameless.empty:
        return
    reading = nameless.groupby(list(nameless), observed=True, sort=False, dropna=False).ngroup()
    is_own_repeat = (reading == reading.shift()) & (nameless["emulated"] != "")
    sheet.refuse_any(
        (reading.duplicated() & ~is_own_repeat).reindex(frame.index, fill_value=False),
        "{row} is given again with no serial number, so it may be a repeat or another unit. Fill in the serials",
    )


def _judge(frame: pd.DataFrame) -> NDArray[Any]:
    """Return each line's verdict, as a position in `Verdict`."""
    value, low, high = (frame[name].to_numpy() for name in ("value", "low", "high"))
    guard = np.nan_to_num(frame["uncertainty"].to_numpy())
    high_guard = np.where((high == 100) & (frame["unit"] == "%"), 0.0, guard)
    above_low, below_high = value - low, high - value
    # A comparison with NaN is false, so a missing bound is never crossed.
    outcomes = {
        Verdict.ERROR: np.isnan(value),
        Verdict.INFO: np.isnan(low) & np.isnan(high),
        Verdict.FAIL: (above_low < -guard) | (below_high < -guard),
        Verdict.MARGINAL: (above_low < guard) | (below_high < high_guard),
    }
    return np.select(
        list(outcomes.values()), [_VERDICTS.index(each) for each in outcomes], _VERDICTS.index("pass")
    )


def _translate(sheet: Sheet, column: str, words: dict[str, str], expected: str) -> None:
    translated = map_text(sheet.frame[column], lambda text: words.get(text.casefold(), "?"))
    sheet.refuse_any(translated == "?", f"{column} '{{{column}}}' is not {expected}")
    sheet.frame[column] = translated


def _settle_letter_case(frame: pd.DataFrame) -> None:
    """Spell an installed part, and its rows, as its plan does. Others keep their first spelling."""
    plans = {plan.name.casefold(): plan.name for plan in entry_points(group="hil.plans")}
    frame["row"] = map_text(frame["row"], lambda text: unicodedata.normalize("NFKC", text))
    ours = frame.loc[map_text(frame["part"], str.casefold).isin(list(plans)), "row"].unique()
    for column, spellings in (("part", plans), ("row", {row.casefold(): row.lower() for row in ours})):
        settled = {text: spellings.setdefault(text.casefold(), text) for text in frame[column].unique()}
        frame[column] = map_text(frame[column], settled.__getitem__)


def _made_up_runs(units: pd.DataFrame, path: Path) -> pd.DataFrame:
    file_id = hashlib.blake2b(bytes(path.resolve()), digest_size=6).hexdigest()
    blank = pack_run(Run("", emulated=False, mode="", batch=file_id, status="complete"))
    blank |= {"key": 0, "revision": 0, "started": None, "seconds": None}
    truth = {"true": True, "false": False}
    return runs_frame(
        blank | unit | {"id": f"{file_id}-{number:07}", "emulated": truth.get(unit["emulated"])}
        for number, unit in enumerate(units.to_dict("records"), 1)
    )


def _complete_verdicts(frame: pd.DataFrame) -> None:
    """Work out the verdicts that are missing, and overrule a pass that its own numbers deny."""
    judged = _judge(frame)
    missing = (frame["verdict"] == "").to_numpy()
    denied = (frame["verdict"] == "pass").to_numpy() & (judged == _VERDICTS.index("fail"))
    _overwrite(frame, "verdict", missing | denied, _VERDICTS, judged)
    explained = {
        Verdict.FAIL: "outside its limits",
        Verdict.MARGINAL: "within its uncertainty of a limit",
        Verdict.ERROR: "the file gives no value",
    }
    _overwrite(
        frame,
        "reason",
        missing & (frame["reason"] == ""),
        [explained.get(each, "") for each in Verdict],
        judged,
    )
    _overwrite(frame, "reason", denied, ["outside its limits, though the file says pass"], 0)


def _overwrite(frame: pd.DataFrame, column: str, where: Any, texts: list[str], codes: Any) -> None:
    both = [*texts, *frame[column].cat.categories]
    frame[column] = categorical(both, np.where(where, codes, codes_of(frame[column]) + len(texts)))


def _describe_rows(frame: pd.DataFrame) -> None:
    """Add what a store knows of a row, as far as the file shows it."""
    limited = frame["low"].notna() | frame["high"].notna()
    checked = frame["value"].isna() & frame["verdict"].isin(["pass", "fail"])
    frame["kind"] = categorical(
        [Kind.LIMIT.value, Kind.CHECK.value, Kind.TYPICAL.value], np.select([limited, checked], [0, 1], 2)
    )
    for name in (*ROW_TEXTS, "limits_from", "method"):
        if name not in frame:
            frame[name] = constant("", len(frame))
    frame["widened"] = np.asarray(frame["reason"].cat.categories.str.contains(_WIDENED))[
        codes_of(frame["reason"])
    ]
    frame["headline"] = False
    frame["number"] = 0
    frame["actual_temperature"] = frame["seconds"] = np.nan
    frame["measured_at"] = pd.Series(pd.NaT, frame.index, dtype="datetime64[us, UTC]")
