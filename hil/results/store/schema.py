"""The store's tables, the same on SQLite and PostgreSQL. docs/formats.md describes them."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

FORMAT_VERSION = 1

metadata = MetaData()

# SQLite makes a key its row number only under the name INTEGER, which holds 64 bits there.
_KEY = BigInteger().with_variant(Integer(), "sqlite")


def _texts(names: str, *, index: bool = False) -> list[Column[Any]]:
    return [Column(name, Text, nullable=False, index=index) for name in names.split()]


def _numbers(names: str) -> list[Column[Any]]:
    return [Column(name, Double) for name in names.split()]


def _place_in_run() -> list[Column[Any]]:
    return [
        Column("run_key", _KEY, ForeignKey("hil_runs.key"), primary_key=True),
        Column("position", Integer, primary_key=True),
    ]


formats = Table("hil_format", metadata, Column("version", Integer, nullable=False))

runs = Table(
    "hil_runs",
    metadata,
    Column("key", _KEY, primary_key=True),  # means nothing outside this database
    Column("id", Text, nullable=False, unique=True),
    Column("revision", Integer, nullable=False),  # counts updates, so that the newer of two copies is known
    *_texts("part serial lot batch", index=True),
    Column("emulated", Boolean, nullable=False),
    *_texts("order_code operator mode host software bench status outcome bin_name"),
    Column("bin", Integer),
    Column("started", BigInteger, nullable=False),
    Column("finished", BigInteger),
    Column("seconds", Double),
    *_texts("settings instruments bench_file"),
)

# What every result of a row repeats. The key is a hash of the rest, so it is the same in every store.
definitions = Table(
    "hil_definitions",
    metadata,
    Column("key", _KEY, primary_key=True, autoincrement=False),
    *_texts("id kind unit block parameter symbol conditions min typ max low nominal high note variant"),
    *_texts("limits_from method"),
    *_numbers("coldest hottest"),
    Column("number", BigInteger, nullable=False),
    Column("widened", Boolean, nullable=False),
    Column("headline", Boolean, nullable=False),
)

results = Table(
    "hil_results",
    metadata,
    *_place_in_run(),
    Column("definition_key", _KEY, ForeignKey("hil_definitions.key"), nullable=False),
    *_texts("verdict reason"),
    *_numbers("value uncertainty low nominal high temperature actual_temperature supply seconds"),
    Column("repeat", Integer, nullable=False),
    Column("measured_at", BigInteger, nullable=False),
    sqlite_with_rowid=False,  # one tree, so one page written for each result
)

# Apart from the results, so that reading a million values reads no trace.
plots = Table(
    "hil_plots",
    metadata,
    *_place_in_run(),
    Column("layout", Text, nullable=False),
    Column("points", LargeBinary, nullable=False),
)
