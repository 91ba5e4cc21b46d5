"""Writes one lot as STDF V4. docs/reports.md gives the mapping."""

import math
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from reports import page, text
from reports.dataset import Dataset
from reports.errors import ReportError
from reports.files import report_file
from reports.lot import left_out_of
from reports.population import Population, only_population, records
from reports.stdf_records import DTR, FAR, FTR, HBR, MIR, MRR, PCR, PIR, PRR, PTR, SBR, TSR
from reports.verdicts import Severity
from reports.yields import verdicts

_SITE = {"HEAD_NUM": 1, "SITE_NUM": 1}
_ALL_SITES = {"HEAD_NUM": 255, "SITE_NUM": 255}

# TEST_FLG
_NO_VALUE, _TEST_ABORTED, _NOT_JUDGED, _TEST_FAILED = 0x02, 0x20, 0x40, 0x80
_TEST_FLAGS = {
    Severity.PASS: 0,
    Severity.INFO: _NOT_JUDGED,
    Severity.ERROR: _TEST_ABORTED | _NOT_JUDGED,
    Severity.MARGINAL: _TEST_FAILED,
    Severity.FAIL: _TEST_FAILED,
}
# PARM_FLG
_ABOVE, _BELOW, _LIMITS_INCLUSIVE = 0x08, 0x10, 0xC0
# OPT_FLAG
_NO_SPEC_LIMITS, _NO_LOW_LIMIT, _NO_HIGH_LIMIT = 0x0E, 0x40, 0x80
# PART_FLG
_RETEST, _PART_ABORTED, _PART_FAILED, _NO_VERDICT = 0x01, 0x04, 0x08, 0x10

# For a run that no station binned: its PART_FLG, bin, bin name and the bin's pass or fail letter.
_BINS = {
    Severity.PASS: (0, 1, "pass", "P"),
    Severity.FAIL: (_PART_FAILED, 900, "fail", "F"),
    Severity.MARGINAL: (_PART_FAILED, 901, "marginal", "F"),
    Severity.ERROR: (_PART_ABORTED | _NO_VERDICT, 998, "incomplete", " "),
}
_UNJUDGED_BIN = (_NO_VERDICT, 999, "not judged", " ")
_LAST_BIN = 32767


def write_stdf(dataset: Dataset, path: Path) -> None:
    """Write every attempt at every unit to `path`, as STDF. `dataset` must hold one part, lot and origin."""
    population = only_population(dataset, "an STDF file")
    if population.runs.lot.nunique() > 1:
        lots = text.listed(f"'{lot}'" for lot in population.runs.lot)
        raise ReportError(
            f"An STDF file holds one lot, and the results are of {lots}. Select one with --lot."
        )
    tests, parts = _tests(population), _parts(population)
    with report_file(Path(path)) as file:
        file.writelines(_opening(population))
        file.writelines(_attempts(population, records(tests), parts))
        file.writelines(_closing(population, tests, parts))


def _tests(population: Population) -> pd.DataFrame:
    """Describe each row as a test. One that never gave a value is functional, not parametric."""
    rows, results = population.rows, population.results
    hashed = [0x40000000 | zlib.crc32(row.encode()) & 0x3FFFFFFF for row in rows.row]
    numbers = rows.number.where(rows.number > 0, hashed)
    if (shared := numbers[numbers.duplicated()]).size:
        names = text.listed(rows.row[numbers == shared.iloc[0]])
        raise ReportError(f"The rows {names} share the STDF test number {shared.iloc[0]}.")
    units = [text.split_unit(unit) for unit in rows.unit]
    return rows.assign(
        number=numbers,
        parametric=rows.index.isin(results.row_id[results.value.notna()]),
        power=[power for power, _ in units],
        base=[base.replace("Ω", "ohm") for _, base in units],
    )


def _parts(population: Population) -> pd.DataFrame:
    runs = population.runs
    verdict = verdicts(population.results, runs, "attempt").mask(runs.outcome == "ERROR", Severity.ERROR)
    parts = pd.DataFrame(
        [_BINS.get(code, _UNJUDGED_BIN) for code in verdict], runs.index, ["flags", "bin", "name", "letter"]
    )
    binned = runs.bin.notna()
    if not runs.bin[binned].between(0, _LAST_BIN).all():
        raise ReportError(f"STDF bins run from 0 to {_LAST_BIN}, and the results have one outside that.")
    return runs.assign(
        part_flags=parts["flags"] | runs.unit_id.duplicated() * _RETEST,
        bin=runs.bin.fillna(parts.bin).astype(int),
        bin_name=runs.bin_name.where(binned, parts["name"]),
        letter=parts.letter,
    )


def _marks(population: Population) -> str:
    origin = {True: "EMULATED: no real part was measured", False: "", None: "Origin not stated"}
    widened = text.listed(page.widened_rows(population, population.results))
    return "; ".join(filter(None, [origin[population.emulated], widened and f"WIDENED LIMITS: {widened}"]))


def _opening(population: Population) -> Iterator[bytes]:
    runs = population.runs
    temperatures = sorted(population.results.temperature.dropna().unique())
    yield FAR(CPU_TYPE=2, STDF_VER=4)
    yield MIR(
        SETUP_T=_epoch(runs.started.min()),
        START_T=_epoch(runs.started.min()),
        STAT_NUM=1,
        MODE_COD="P" if (runs["mode"] == "station").all() and not population.emulated else "E",
        LOT_ID=runs.lot.iloc[0],
        PART_TYP=population.part,
        NODE_NAM=text.listed(runs.host),
        TSTR_TYP="hil emulator" if population.emulated else "hil",
        JOB_NAM=text.listed(runs.order_code) or population.part,
        OPER_NAM=text.listed(runs.operator),
        EXEC_TYP="hil",
        EXEC_VER=text.listed(runs.software),
        TST_TEMP=text.listed(f"{each:g}" for each in temperatures),
        USER_TXT=_marks(population),
    )
    if marks := _marks(population):
        yield DTR(TEXT_DAT=marks)
    for row, source in _own_limits(population):
        yield DTR(TEXT_DAT=f"LIMITS: {row} from {source}, not the datasheet")
    for each in left_out_of(runs):
        yield DTR(TEXT_DAT=f"NOT TESTED: {each.row}: {each.reason}")


def _own_limits(population: Population) -> list[tuple[str, str]]:
    """List the rows that were judged by a limits file or a flow, each with that source."""
    given = population.dataset.results.reindex(columns=["row", "limits_from"]).iloc[population.results.index]
    pairs = given.drop_duplicates().dropna()
    return [(line.row, line.limits_from) for line in records(pairs) if line.limits_from]


def _attempts(population: Population, tests: list[Any], parts: pd.DataFrame) -> Iterator[bytes]:
    results = population.results
    executed = results[results.verdict != Severity.SKIPPED].sort_values("attempt", kind="stable")
    counts = executed.attempt.value_counts().to_dict()
    remaining: Iterator[Any] = iter(executed.itertuples())
    for part in records(parts):
        yield PIR(**_SITE)
        own = [next(remaining) for _ in range(counts.get(part.Index, 0))]
        for _, group in groupby(own, key=lambda result: result.corner):
            at_corner = list(group)
            if conditions := _conditions(at_corner[0]):
                yield DTR(TEXT_DAT=f"COND: {conditions}")
            yield from (_test_record(result, tests[result.row_id]) for result in at_corner)
        yield PRR(
            **_SITE,
            PART_FLG=part.part_flags,
            NUM_TEST=min(len(own), 0xFFFF),
            HARD_BIN=part.bin,
            SOFT_BIN=part.bin,
            TEST_T=min(round(part.seconds * 1000), 0xFFFFFFFF) if part.seconds > 0 else 0,
            PART_ID=part.serial or part.run,
            PART_TXT="EMULATED" if population.emulated else "",
        )


def _conditions(result: Any) -> str:
    named = (("temperature", result.temperature), ("supply", result.supply))
    if all(math.isnan(value) for _, value in named):
        return ""
    return ",".join(f"{name}={text.number(value) or 'none'}" for name, value in named)


def _test_record(result: Any, test: Any) -> bytes:
    flags = _TEST_FLAGS[result.verdict]
    shared = {**_SITE, "TEST_NUM": test.number, "TEST_TXT": test.row}
    if not test.parametric:
        return FTR(**shared, TEST_FLG=flags, RSLT_TXT=Severity(result.verdict).name.lower())
    factor, no_low, no_high = 10.0**test.power, math.isnan(result.low), math.isnan(result.high)
    return PTR(
        **shared,
        TEST_FLG=flags | _NO_VALUE * math.isnan(result.value),
        PARM_FLG=_LIMITS_INCLUSIVE
        | _ABOVE * (result.value > result.high)
        | _BELOW * (result.value < result.low),
        RESULT=result.value * factor,
        ALARM_ID="marginal" if result.verdict == Severity.MARGINAL else "",
        OPT_FLAG=_NO_SPEC_LIMITS | _NO_LOW_LIMIT * no_low | _NO_HIGH_LIMIT * no_high,
        RES_SCAL=-test.power,
        LLM_SCAL=-test.power,
        HLM_SCAL=-test.power,
        LO_LIMIT=0.0 if no_low else result.low * factor,
        HI_LIMIT=0.0 if no_high else result.high * factor,
        UNITS=test.base,
    )


def _closing(population: Population, tests: pd.DataFrame, parts: pd.DataFrame) -> Iterator[bytes]:
    results = population.results
    executed = results.row_id[results.verdict != Severity.SKIPPED].value_counts()
    failed = results.row_id[results.verdict > Severity.ERROR].value_counts()
    for test in records(tests[tests.index.isin(executed.index)]):
        yield TSR(
            **_ALL_SITES,
            TEST_TYP="P" if test.parametric else "F",
            TEST_NUM=test.number,
            EXEC_CNT=executed[test.Index],
            FAIL_CNT=failed.get(test.Index, 0),
            TEST_NAM=test.row,
            SEQ_NAME=test.block,
            TEST_LBL=test.parameter,
        )
    counts = Counter(parts.bin)
    for record in (HBR, SBR):
        for each in records(parts.drop_duplicates("bin").sort_values("bin")):
            yield record(**_ALL_SITES, NUM=each.bin, CNT=counts[each.bin], PF=each.letter, NAM=each.bin_name)
    yield PCR(
        **_ALL_SITES,
        PART_CNT=len(parts),
        RTST_CNT=int((parts.part_flags & _RETEST > 0).sum()),
        ABRT_CNT=int((parts.part_flags & _PART_ABORTED > 0).sum()),
        GOOD_CNT=int((parts.letter == "P").sum()),
    )
    finished = max(_epoch(parts.finished.max()), _epoch(parts.started.max()))
    yield MRR(FINISH_T=finished, USR_DESC=_marks(population))


def _epoch(time: Any) -> int:
    return 0 if pd.isna(time) else min(max(0, int(time.timestamp())), 0xFFFFFFFF)
