"""The folder of a recording: its header, the bench file's text and the traffic."""

import time
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from hil.basics.errors import UsageError
from hil.bench.file import BenchFile, EmulatorEntry
from hil.bench.loading import LoadedBench, read_bench
from hil.files.text import read_text

FORMAT = 1
RECORDINGS = "recordings"  # the folder within a results folder
HEADER, BENCH, TRAFFIC = "recording.json", "bench.toml", "traffic.gz"


class Served(BaseModel):
    address: str
    model: str


class Header(BaseModel):
    format: int = FORMAT
    software: str
    started: datetime
    part: str
    order_code: str
    bench: str  # its name
    instruments: dict[str, Served]  # as they were opened, which on the emulator is not as the file has them
    emulated: bool
    own_emulator: bool  # it ran in the recorded process
    has_remote_hands: bool
    fixture_capacitance: float | None = None  # an emulator states its own, which is not in the file's text
    request: dict[str, Any]  # what was asked for, such as the rows


def new_folder(under: Path) -> Path:
    """Names sort by time, so they are in UTC."""
    under.mkdir(parents=True, exist_ok=True)
    stamp = time.strftime("%Y%m%d-%H%M%SZ", time.gmtime())
    for number in count(1):
        try:
            (folder := under / (stamp if number == 1 else f"{stamp}-{number:03}")).mkdir()
        except FileExistsError:
            continue
        break
    return folder


class Recording:
    def __init__(self, path: Path) -> None:
        """`path` is a recording's folder, or a results folder, of which the latest recording is taken."""
        headers = [path / HEADER] if (path / HEADER).is_file() else []
        headers = headers or sorted(
            [*path.glob(f"{RECORDINGS}/*/{HEADER}"), *path.glob(f"*/{HEADER}")], key=_age
        )
        if not headers:
            why = "it holds no recording" if path.is_dir() else "there is no such folder"
            raise UsageError(f"--replay {path}: {why}. `hil run --record` makes one, and prints its path.")
        self.folder = headers[-1].parent
        self.header = _read_header(headers[-1])
        self.bench_path = self.folder / BENCH
        found = read_bench(self.bench_path)
        self.loaded = LoadedBench(
            f"a REPLAY of {self.folder}", found.text, self._as_opened(found.file), is_builtin=False
        )

    def _as_opened(self, file: BenchFile) -> BenchFile:
        if file.instruments.keys() != self.header.instruments.keys():
            raise UsageError(f"{self.folder / BENCH}: it does not list the instruments that were recorded")
        entries = {
            name: entry.model_copy(update=self.header.instruments[name].model_dump())
            for name, entry in file.instruments.items()
        }
        fixture = file.fixture.model_copy(update={"capacitance": self.header.fixture_capacitance})
        marker = EmulatorEntry() if self.header.emulated else None
        return file.model_copy(update={"instruments": entries, "emulator": marker, "fixture": fixture})


def _age(header: Path) -> str:
    return header.parent.name


def _read_header(path: Path) -> Header:
    text = read_text(path, max_bytes=1 << 24)
    try:
        if (found := _Versioned.model_validate_json(text).format) != FORMAT:
            raise UsageError(
                f"{path}: it has format {found}, and this hil reads format {FORMAT}. Upgrade hil."
            )
        return Header.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{each}: " for each in first["loc"])
        raise UsageError(f"{path}: this is not the header of a recording: {place}{first['msg']}") from error


class _Versioned(BaseModel):
    format: int
